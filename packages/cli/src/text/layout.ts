import { wantsColors } from '@canonlog/core/internal';
import { print } from '../terminal.js';
import { safeJson } from './values.js';

const STYLES = { bold: 1, dim: 2, red: 31 };

export interface Column<Row> {
  title: string;
  cell(row: Row): string;
  right?: boolean;
  alarming?(row: Row): boolean;
}

export function paint(style: keyof typeof STYLES, text: string): string {
  return wantsColors(process.stdout.isTTY === true) ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
}

/** A table with a line of titles. A column whose cells are all empty is left out. */
export function layOut<Row>(rows: Row[], all: Column<Row>[]): string[] {
  if (rows.length === 0) return [];
  const columns = all.filter((column) => rows.some((row) => column.cell(row) !== ''));
  const painted = columns.map((column, index) => {
    const cells = [column.title, ...rows.map((row) => column.cell(row))];
    const width = cells.reduce((widest, cell) => Math.max(widest, cell.length), 0);
    const isLast = index === columns.length - 1;
    return cells.map((cell, line) => {
      const text = column.right ? cell.padStart(width) : isLast ? cell : cell.padEnd(width);
      if (line === 0) return paint('bold', text);
      return column.alarming?.(rows[line - 1]!) ? paint('red', text) : text;
    });
  });
  return painted[0]!.map((_, line) =>
    painted
      .map((cells) => cells[line])
      .join('  ')
      .trimEnd(),
  );
}

/** The lines under a heading, or nothing if there are none. */
export function section(heading: string, lines: string[]): string[] {
  return lines.length === 0 ? [] : [paint('bold', heading), ...lines];
}

export function printSections(sections: string[][]): Promise<void> {
  const texts = sections.filter((lines) => lines.length > 0).map((lines) => lines.join('\n'));
  return print(`${texts.join('\n\n')}\n`);
}

export function printJson(value: object): Promise<void> {
  return print(`${safeJson(JSON.stringify(value))}\n`);
}

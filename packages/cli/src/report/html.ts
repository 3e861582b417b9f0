/** Markup that is ours. Anything else that goes into a page is text, and is escaped. */
export interface Html {
  markup: string;
}

export type Content = Html | string | number | false | undefined | Content[];

const ENTITIES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&#34;',
  "'": '&#39;',
};

/** A template tag. It is not called `html`, or Prettier would add space inside the markup. */
export function h(strings: TemplateStringsArray, ...contents: Content[]): Html {
  return { markup: strings.map((part, index) => part + markupOf(contents[index])).join('') };
}

function markupOf(content: Content): string {
  if (content === undefined || content === false) return '';
  if (Array.isArray(content)) return content.map(markupOf).join('');
  if (typeof content === 'object') return content.markup;
  return String(content).replace(/[&<>"']/g, (char) => ENTITIES[char]!);
}

export interface Column<Row> {
  title: string;
  cell(row: Row): Content;
  /** What the column sorts by, if not by its text. */
  number?(row: Row): number;
}

/** A column whose cells are all undefined is left out. `more` gives what a row opens to. */
export function table<Row>(rows: Row[], all: Column<Row>[], more?: (row: Row) => Html): Content {
  if (rows.length === 0) return undefined;
  const columns = all.filter((column) => rows.some((row) => column.cell(row) !== undefined));
  const head = columns.map(
    (column) => h`<th${column.number && h` class="n"`}><button>${column.title}</button></th>`,
  );
  const body = rows.map((row) => {
    const cells = columns.map((column) =>
      column.number
        ? h`<td class="n" data-n="${column.number(row) || 0}">${column.cell(row)}</td>`
        : h`<td>${column.cell(row)}</td>`,
    );
    return h`<tbody><tr>${cells}</tr>${more && h`<template>${more(row)}</template>`}</tbody>\n`;
  });
  return h`<div class="scroll"><table${columns.length > 3 && h` class="wide"`}><thead><tr>${head}</tr></thead>${body}</table></div>`;
}

/** A bar that is filled to this share. */
export function meter(share: number, style: string): Html {
  return h`<span class="meter"><i class="${style}" style="width:${(100 * Math.min(1, share)).toFixed(1)}%"></i></span>`;
}

import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { configure, file, flush, log } from '@canonlog/core';
import { scratchFolder } from '../../../../test/support/program.js';

export const IMPORTS = `
  import fs from 'node:fs';
  import { configure, file, flush, log, stats } from '@canonlog/core';
`;

export function logPath(t) {
  return join(scratchFolder(t), 'app.log');
}

/** Makes a file the default handler until the test ends. */
export function useFile(t, options, path = logPath(t)) {
  // A loaded machine can take longer than the default to compress and sync.
  configure({ flushTimeout: 60_000, handlers: { default: file(path, options) } });
  t.teardown(closeFile);
  return path;
}

export function closeFile() {
  configure({ handlers: { default: null } });
  return flush();
}

/** The start of a program that logs to `path`. */
export function programWith(path, options = {}) {
  const handler = `file(${JSON.stringify(path)}, ${JSON.stringify(options)})`;
  return `${IMPORTS} const path = ${JSON.stringify(path)}; configure({ handlers: { default: ${handler} } });`;
}

export function range(from, to) {
  return Array.from({ length: to - from }, (_, index) => from + index);
}

export function logNumbers(from, to) {
  for (const n of range(from, to)) log.info('line', { n });
}

export function textOf(path) {
  const bytes = readFileSync(path);
  return String(path.endsWith('.gz') ? gunzipSync(bytes) : bytes);
}

/** Throws on a line that is torn or empty. */
export function linesOf(path) {
  const lines = textOf(path).split('\n');
  if (lines.pop() !== '') throw new Error(`${path} ends within a line`);
  return lines.map((line) => JSON.parse(line));
}

export function numbersIn(...paths) {
  return paths.flatMap(linesOf).flatMap(({ n }) => n ?? []);
}

export function namesBeside(path) {
  return readdirSync(dirname(path)).sort();
}

/** The archives, oldest first, then the file itself. */
export function history(path) {
  const index = (name) => parseInt(name.slice(basename(path).length + 1));
  return namesBeside(path)
    .filter((name) => name.startsWith(`${basename(path)}.`))
    .sort((a, b) => index(b) - index(a))
    .map((name) => join(dirname(path), name))
    .concat(existsSync(path) ? [path] : []);
}

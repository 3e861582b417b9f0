import { inspect } from 'node:util';
import { LEVEL_NAMES, severityOf, type Level } from './levels.js';

/** Matches the calls that meet all of its conditions. It needs at least one. */
export interface Rule {
  /** Calls less severe than this level: `'info'` matches `debug`. */
  below?: Level;
  /** Calls on `log.module(name)` and the modules under it: `db` covers `db.pool`, not `dbx`. */
  module?: string;
  /** Calls in the function or method of this name: `acquire`, or `Pool.acquire`. */
  function?: string;
}

export interface Options {
  /** A call that matches any rule is removed, with its arguments. */
  remove?: Rule | readonly Rule[];
  /** Adds `caller: { file, line, function }` to the lines of the calls that stay. */
  caller?: boolean;
  /**
   * Your own modules that export a logger: a path (`./src/logging.ts`, from the root) or a
   * specifier as your code writes it (`@shop/logging`). The export's `name` defaults to `log`.
   */
  imports?: readonly (string | { from: string; name?: string })[];
  /** What paths are relative to. Defaults to the bundler's root, else the working directory. */
  root?: string;
}

export interface OwnImport {
  from: string;
  name: string;
}

export interface Settings {
  rules: Rule[];
  caller: boolean;
  imports: OwnImport[];
  root: string | undefined;
}

/** Throws an error that names the option at fault. */
export function readOptions(options: unknown): Settings {
  const {
    remove = [],
    caller = false,
    imports = [],
    root,
  } = readObject('options', options, ['remove', 'caller', 'imports', 'root']);
  if (typeof caller !== 'boolean') refuse('caller', 'true or false', caller);
  if (!Array.isArray(imports)) refuse('imports', 'an array', imports);
  return {
    rules: Array.isArray(remove)
      ? remove.map((rule, index) => readRule(`remove[${index}]`, rule))
      : [readRule('remove', remove)],
    caller,
    imports: imports.map((entry, index) => readImport(`imports[${index}]`, entry)),
    root: root === undefined ? undefined : readText('root', root),
  };
}

function readRule(place: string, value: unknown): Rule {
  const conditions = Object.entries(readObject(place, value, ['below', 'module', 'function']));
  if (conditions.length === 0) refuse(place, 'a rule with below, module or function', value);
  // Undefined is refused too: a condition lost to an unset variable would widen the rule.
  for (const [key, condition] of conditions) {
    if (key !== 'below') readText(`${place}.${key}`, condition);
    else if (severityOf(condition) === undefined) {
      refuse(`${place}.below`, `one of ${LEVEL_NAMES}`, condition);
    }
  }
  return Object.fromEntries(conditions);
}

function readImport(place: string, value: unknown): OwnImport {
  if (typeof value === 'string') return { from: readText(place, value), name: 'log' };
  const { from, name = 'log' } = readObject(place, value, ['from', 'name']);
  return { from: readText(`${place}.from`, from), name: readText(`${place}.name`, name) };
}

function readObject(place: string, value: unknown, keys: string[]): Record<string, unknown> {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    refuse(place, 'an object', value);
  }
  const stray = Object.keys(value).find((key) => !keys.includes(key));
  if (stray !== undefined) refuse(`a key of ${place}`, `one of ${keys.join(', ')}`, stray);
  return value as Record<string, unknown>;
}

function readText(place: string, value: unknown): string {
  if (typeof value !== 'string' || value === '') refuse(place, 'a non-empty string', value);
  return value;
}

function refuse(place: string, expected: string, value: unknown): never {
  throw new TypeError(`@canonlog/unplugin: ${place} must be ${expected}, not ${inspect(value)}`);
}

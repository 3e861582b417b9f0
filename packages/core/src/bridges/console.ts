import { activeConfig } from '../config/store.js';
import { currentScope } from '../context/scope.js';
import { RANK } from '../model/level.js';
import { shared } from '../model/shared.js';
import { fromPrintf } from '../pipeline/arguments.js';
import { emit } from '../pipeline/emit.js';
import { moduleSource } from '../pipeline/source.js';

type Method = (...args: unknown[]) => void;

/** The other methods, such as `assert`, `count` and `trace`, end in one of these. */
const RANKS = {
  debug: RANK.debug,
  log: RANK.info,
  info: RANK.info,
  dir: RANK.info,
  dirxml: RANK.info,
  table: RANK.info,
  warn: RANK.warning,
  error: RANK.error,
};

type Name = keyof typeof RANKS;

const replaced = shared('console', () => new Map<Name, { ours: Method; original: Method }>());
const source = moduleSource('console');

export function captureConsole(on: boolean): void {
  const methods = console as unknown as Record<Name, Method>;
  for (const name of Object.keys(RANKS) as Name[]) {
    const known = replaced.get(name);
    if (on && !known) {
      const original = methods[name];
      replaced.set(name, { original, ours: (methods[name] = replacement(name, original)) });
    } else if (!on && known) {
      if (methods[name] === known.ours) methods[name] = known.original;
      replaced.delete(name);
    }
  }
}

function replacement(name: Name, original: Method): Method {
  return function ours(...args) {
    // Someone may have kept this function after it was undone, and a handler may print by console.
    if (replaced.get(name)?.ours !== ours || currentScope()?.within) {
      return original.apply(console, args);
    }
    if (isLoggedWarning(args[0])) return;
    // The second argument of these two is for display.
    const values = name === 'dir' || name === 'table' ? args.slice(0, 1) : args;
    emit(source, RANKS[name], ...fromPrintf(values));
  };
}

/** Node prints process warnings with `console.error`, and those already have their line. */
function isLoggedWarning(text: unknown): boolean {
  if (typeof text !== 'string' || !text.startsWith(`(node:${process.pid}) `)) return false;
  return activeConfig().settings.warnings !== false;
}

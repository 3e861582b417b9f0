import { activeConfig } from '../config/store.js';
import { currentScope } from '../context/scope.js';
import { RANK } from '../model/level.js';
import { shared } from '../model/shared.js';
import { STAMP, fromPrintf } from '../pipeline/arguments.js';
import { findCaller } from '../pipeline/caller.js';
import { emit } from '../pipeline/emit.js';
import { moduleSource } from '../pipeline/source.js';
import { Hooks, type Method } from '../runtime/hooks.js';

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

const capture = shared('console.2', () => ({ hooks: undefined as Hooks | undefined }));
/** Version 0.1.0 lists its own replacements here, and passes calls on once they are not listed. */
const olderReplacements = shared('console', () => new Map<string, unknown>());
const source = moduleSource('console');

export function captureConsole(on: boolean): void {
  if (!on) {
    capture.hooks?.undo();
    capture.hooks = undefined;
    return olderReplacements.clear();
  }
  const hooks = (capture.hooks ??= new Hooks());
  for (const [name, rank] of Object.entries(RANKS)) {
    hooks.wrap(console, name, (original, _self, args) => {
      // A handler may print by console.
      if (currentScope()?.within) return original.apply(console, args);
      if (isLoggedWarning(args[0])) return undefined;
      // The second argument of these two is for display.
      const values = fromPrintf(name === 'dir' || name === 'table' ? args.slice(0, 1) : args);
      if (activeConfig().findsCaller) values.push({ [STAMP]: findCaller(wrapper, 0) });
      return emit(source, rank, ...values);
    });
    const wrapper = Reflect.get(console, name) as Method;
  }
}

/** Node prints process warnings with `console.error`, and those already have their line. */
function isLoggedWarning(text: unknown): boolean {
  if (typeof text !== 'string' || !text.startsWith(`(node:${process.pid}) `)) return false;
  return activeConfig().settings.warnings !== false;
}

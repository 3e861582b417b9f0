import { childScope, currentScope, runIn } from '../context/scope.js';
import { RANK } from '../model/level.js';
import { refuse } from '../model/options.js';
import { fromPrintf } from '../pipeline/arguments.js';
import { emit } from '../pipeline/emit.js';
import { moduleSource } from '../pipeline/source.js';
import { Hooks } from '../runtime/hooks.js';

interface Debug {
  log?: unknown;
  formatArgs?: unknown;
  formatters: Record<string, unknown>;
}

/**
 * Sends the output of the `debug` package through the pipeline, in place of stderr. `DEBUG` still
 * chooses the namespaces. Returns a function that undoes it.
 */
export function captureDebug(debug: Debug): () => void {
  if (typeof debug !== 'function' || !('formatters' in debug)) {
    refuse('the argument of captureDebug()', "the export of the package 'debug'", debug);
  }
  const { formatters }: Debug = debug;
  const { o, O } = formatters;
  const hooks = new Hooks();
  hooks.wrap<Instance>(debug, 'log', (_original, self, args) => forward(self, args));
  // Objects must reach us as they are, to be scrubbed by key.
  hooks.wrap(debug, 'formatArgs', () => {});
  Object.assign(formatters, { o: undefined, O: undefined });
  hooks.onUndo(() => Object.assign(formatters, { o, O }));
  return () => hooks.undo();
}

type Instance = { namespace: string };

function forward({ namespace }: Instance, args: unknown[]): void {
  // Whoever set DEBUG asked for these lines, whatever the level of the process.
  const scope = childScope(currentScope());
  scope.rank ??= RANK.debug;
  const source = moduleSource(namespace.replaceAll(':', '.'));
  runIn(scope, () => emit(source, RANK.debug, ...fromPrintf(args)));
}

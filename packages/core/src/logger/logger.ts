import { activeConfig, gate } from '../config/store.js';
import { extendLayer } from '../context/layer.js';
import { currentScope } from '../context/scope.js';
import { RANK, isLevel, parseLevel } from '../model/level.js';
import { emit, fateOf } from '../pipeline/emit.js';
import { type Source, moduleSource, newSource } from '../pipeline/source.js';
import { reportOnce } from '../runtime/faults.js';
import { bind, count, metadata, resetMetadata, run, setLevel, time } from './context-calls.js';
import { Task } from '../unit/task.js';
import type { LogMethod, Logger } from './types.js';

function method(source: Source, rank: number): LogMethod {
  // Spreading lets V8 forward the arguments, so a disabled call allocates nothing.
  return (...args) => {
    if (rank >= gate.floor) emit(source, rank, ...args);
  };
}

/** A line with a wrong level is still logged, as `info`. */
function rankOf(level: unknown): number | undefined {
  const parsed = parseLevel(level);
  if (isLevel(parsed)) return RANK[parsed];
  if (parsed === 'none') return undefined;
  reportOnce('a log call was given something that is not a level, and uses info');
  return RANK.info;
}

function createLogger(source: Source): Logger {
  const { fields, module, call } = source;
  const warning = method(source, RANK.warning);
  return {
    debug: method(source, RANK.debug),
    info: method(source, RANK.info),
    notice: method(source, RANK.notice),
    warning,
    warn: warning,
    error: method(source, RANK.error),
    critical: method(source, RANK.critical),
    alert: method(source, RANK.alert),
    emergency: method(source, RANK.emergency),

    at(level, ...args) {
      const rank = rankOf(level);
      if (rank !== undefined && rank >= gate.floor) emit(source, rank, ...args);
    },
    enabled(level) {
      const rank = rankOf(level);
      return rank !== undefined && !!fateOf(source, rank, currentScope(), activeConfig());
    },

    child: (more) =>
      createLogger(newSource(extendLayer(fields, more, activeConfig().rules), module, call)),
    module: (name) => createLogger(moduleSource(nameOf(name), source)),
    with: (options) => createLogger(newSource(fields, module, { ...call, ...options })),

    metadata,
    resetMetadata,
    run,
    bind,
    setLevel,
    time,
    count,
    task: ((name: string, ...rest: unknown[]) => {
      const work = rest.pop() as () => unknown;
      return new Task(source, nameOf(name), rest[0]).run(work);
    }) as Logger['task'],
  };
}

function nameOf(name: unknown): string {
  return typeof name === 'string' ? name : 'unnamed';
}

export const log: Logger = createLogger(newSource());

import { activeConfig, gate } from '../config/store.js';
import { currentScope } from '../context/scope.js';
import { LEVELS, RANK, isLevel, parseLevel } from '../model/level.js';
import { emit, decideCall } from '../pipeline/emit.js';
import { type Source, moduleSource, newSource } from '../pipeline/source.js';
import { reportOnce } from '../runtime/faults.js';
import { runTask } from '../unit/task.js';
import { asError } from '../model/kinds.js';
import {
  bind,
  count,
  metadata,
  resetMetadata,
  route,
  run,
  setLevel,
  time,
} from './context-calls.js';
import { addFields, childSource, flushThen, setSharedBindings } from './pino-calls.js';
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

function silent(): void {}

/** Inherited, because an accessor of its own would make every call on a logger slower. */
const WITH_LEVEL = {
  get level(): string {
    return LEVELS.find((level) => (this as unknown as Logger).enabled(level)) ?? 'none';
  },
  set level(_level) {
    reportOnce(
      'log.level cannot be set: use configure({ level }), log.setLevel() in a scope, or child({}, { level })',
    );
  },
};

function createLogger(source: Source): Logger {
  const enabled = (level: unknown): boolean => {
    const rank = rankOf(level);
    return rank !== undefined && !!decideCall(source, rank, currentScope(), activeConfig());
  };
  const debug = method(source, RANK.debug);
  const warning = method(source, RANK.warning);
  const critical = method(source, RANK.critical);
  const logger: Omit<Logger, 'level'> & { __proto__: object } = {
    __proto__: WITH_LEVEL,
    debug,
    trace: debug,
    info: method(source, RANK.info),
    notice: method(source, RANK.notice),
    warning,
    warn: warning,
    error: method(source, RANK.error),
    critical,
    fatal: critical,
    alert: method(source, RANK.alert),
    emergency: method(source, RANK.emergency),
    silent,

    at(level, ...args) {
      const rank = rankOf(level);
      if (rank !== undefined && rank >= gate.floor) emit(source, rank, ...args);
    },
    enabled,
    isLevelEnabled: enabled,

    child: (more, options) => createLogger(childSource(source, more, options)),
    module: (name) => createLogger(moduleSource(nameOf(name), source)),
    with: (call) => createLogger(newSource({ ...source, call: { ...source.call, ...call } })),

    bindings: () => ({ ...activeConfig().metadata.raw, ...metadata(), ...source.fields.raw }),
    setBindings: (fields) =>
      source === root ? setSharedBindings(fields) : addFields(source, fields),
    flush: flushThen,

    metadata,
    resetMetadata,
    run,
    bind,
    setLevel,
    time,
    count,
    route,
    fail(error) {
      // As a callback's first argument, these say that all went well.
      if (error === undefined || error === null) return;
      // An error that no line can take any more must not vanish.
      if (!currentScope()?.unit?.fail(error, true))
        emit(source, RANK.error, 'failed', { error: asError(error) });
    },
    task: ((name: string, ...rest: unknown[]) => {
      const [fields, work, options] = typeof rest[0] === 'function' ? [undefined, ...rest] : rest;
      return runTask(source, nameOf(name), fields, work as () => unknown, options);
    }) as Logger['task'],
  };
  return logger as unknown as Logger;
}

function nameOf(name: unknown): string {
  return typeof name === 'string' ? name : 'unnamed';
}

const root = newSource();

export const log: Logger = createLogger(root);

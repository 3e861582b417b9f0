import type { Level, Threshold } from '../model/level.js';
import type { CallOptions } from '../pipeline/source.js';
import type { TaskOptions } from '../unit/task.js';

/**
 * The fields of your metadata. Declare them to have them checked:
 *
 * ```ts
 * declare module '@canonlog/core' {
 *   interface Metadata { plan: 'free' | 'pro' }
 * }
 * ```
 */
export interface Metadata {}

/** Declared keys have their types; any other key takes anything. */
export type MetadataFields = { [Key in keyof Metadata]?: Metadata[Key] | null | undefined } & (
  Record<string, unknown> | object
);

type Lazy = () => string | object | readonly [message: string, fields?: object];

/** The ways to call a level's method. */
export type LogArguments =
  | [message: string, fieldsOrError?: unknown, fields?: object]
  | [format: string, values: readonly unknown[], fields?: object]
  | [format: string, ...values: unknown[]]
  | [lazy: Lazy]
  | [fields: object, format: string, ...values: unknown[]]
  | [reportOrError: unknown, messageOrFields?: string | object];

/** Never throws. It needs no `this`, so it can be passed as a callback. */
export type LogMethod = (...args: LogArguments) => void;

export interface Logger extends Readonly<Record<Level | 'warn' | 'fatal' | 'trace', LogMethod>> {
  /** The least level that is logged from here. This and `silent` are for code that expects pino. */
  level: string;
  /** Does nothing. */
  readonly silent: LogMethod;
  at(this: void, level: Level | 'warn', ...args: LogArguments): void;
  /** Whether a call at this level, from here, would be logged. */
  enabled(this: void, level: Level | 'warn'): boolean;

  /** `enabled`, by pino's name. */
  isLevelEnabled(this: void, level: string): boolean;
  /** A copy of the fields that a line from here gets: the process's, the scope's and the logger's. */
  bindings(this: void): Record<string, unknown>;
  /** Adds fields to this logger. On `log` itself it adds to the current scope, or else to every line. */
  setBindings(this: void, fields: MetadataFields): void;
  /** As the function `flush`. `done` gets an error if lines were lost. */
  flush(this: void, done?: (error?: Error) => void): void;

  /** A logger that adds these fields to its lines. */
  child(this: void, fields: MetadataFields, options?: ChildOptions): Logger;
  /** A logger that adds `module`, and follows that module's level. */
  module(this: void, name: string): Logger;
  /** A logger whose calls have their own time, colour or text for a report. */
  with(this: void, options: CallOptions): Logger;

  /** A copy of the current scope's metadata. It can travel with a job and be given to `task`. */
  metadata(this: void): Partial<Metadata> & Record<string, unknown>;
  /**
   * Merges into the current scope; `undefined` or `null` deletes a key. Returns false outside any
   * scope, and when the scope's request or task has already written its line.
   */
  metadata(this: void, fields: MetadataFields): boolean;
  /** Replaces the scope's metadata with `fields`, or with nothing. The work's own ids stay. */
  resetMetadata(this: void, fields?: MetadataFields): void;
  /** Runs `work` in a child scope, whose changes stay inside it. */
  run<T>(this: void, fields: MetadataFields, work: () => T): T;
  /** Ties a callback to the current scope, for pools and emitters that lose it. */
  bind<Callback extends (...args: never[]) => unknown>(this: void, callback: Callback): Callback;
  /** Sets the level for the current scope alone; `undefined` gives it up again. */
  setLevel(this: void, level: Threshold | undefined): void;

  /** Runs `work` in a scope that ends in one line with its duration and error. */
  task<T>(this: void, name: string, work: () => T, options?: TaskOptions): Observed<T>;
  task<T>(
    this: void,
    name: string,
    fields: MetadataFields | undefined,
    work: () => T,
    options?: TaskOptions,
  ): Observed<T>;
  /** Names the current request's route. The params of the pattern are read from the path. */
  route(this: void, pattern: string): void;
  /**
   * Puts an error that you answer yourself on the line of the current request, task or message.
   * Further ones go under `later_errors`. Where there is no such line to come, the error gets one of its own.
   */
  fail(this: void, error: unknown): void;
  /** Adds the duration of `work` to `<name>_ms` and 1 to `<name>_count` on the closing line. */
  time<T>(this: void, name: string, work: () => T): Observed<T>;
  /** Adds to a counter on the closing line of the current request or task. */
  count(this: void, name: string, amount?: number): void;
}

/** The options of pino's `child` that are honoured. Any other gets a notice. */
export interface ChildOptions {
  /** The least level of this logger, in place of its module's and the process's. */
  level?: string | undefined;
  /** Places that this logger hides, besides those of `scrub.paths`. */
  redact?: readonly string[] | { paths: readonly string[] } | undefined;
}

/** A thenable, such as a query builder, comes back as a plain promise. */
export type Observed<T> = T extends PromiseLike<infer Result> ? Promise<Result> : T;

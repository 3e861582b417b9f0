// What a unit needs to know of its work. The work only returns data, and never calls the unit.
import type { Traffic } from '../context/unit.js';
import type { RawFields } from '../model/event.js';
import type { Level } from '../model/level.js';
import type { Sources } from '../secrets/known.js';
import type { Rules } from '../secrets/rules.js';
import type { Errors } from './errors.js';
import type { UnitOptions } from './options.js';

/** A request, a task, a message or a connection. The unit lets go of it at its end. */
export interface Work {
  /** Undefined for a connection, whose errors belong to its messages or get lines of their own. */
  readonly kind: 'request' | 'task' | undefined;
  /** Names on the line that only the work may fill, even when it leaves them out. */
  readonly reserved: ReadonlySet<string>;
  readonly options: UnitOptions;
  /** What the options' functions are given. */
  readonly context: unknown;
  /** They go on every line. A change makes a new object. */
  readonly ids: RawFields;
  readonly traffic?: Traffic;
  /** The user, or their id. It may throw, as `req.auth.sub` does before authentication. */
  user?(): unknown;
  /** What it has been given so far. Any line may ask. */
  input(rules: Rules): Input;
  /** Asked once, at the end. */
  verdict(end: End): Verdict;
  /** The fields that follow `params`, if there is to be a line. */
  details?(): RawFields;
  nameRoute?(pattern: string): void;
}

/** The one description of a work's input. Nothing in it is scrubbed yet. */
export interface Input {
  /** A request's path, or the name of other work. */
  readonly name: string;
  /** A request's first fields. The secret params are hidden in this path. */
  readonly heading?: {
    readonly method: string;
    readonly path: string;
    readonly route: string | undefined;
  };
  /** The secrets that were hidden in the path. */
  readonly segments?: readonly string[] | undefined;
  /** Other secrets that no key marks, and that even a line without an error may repeat. */
  readonly secrets?: readonly unknown[] | undefined;
  /** What to show in place of some values of the params. */
  readonly standIns?: ReadonlyMap<unknown, unknown> | undefined;
  /** Asked once, for the closing line. */
  params?(): unknown;
  /** Asked only for a line that has an error. */
  sources?(): Sources;
}

/** What the unit itself knows at the end. */
export interface End {
  /** By the monotonic clock. */
  readonly started: number;
  readonly duration: number;
  /** Whether the work is still running, as when the process ends. */
  readonly stopped: boolean;
  readonly errors: Errors | undefined;
}

export interface Verdict {
  /** What the options' functions are given. Only a request's has the optional members. */
  readonly outcome: Ending & Partial<Input['heading']> & { readonly status?: number };
  /** The level that the outcome calls for, unless it is an ordinary one. */
  readonly level: Level | undefined;
  /** Fields that say more of the outcome, such as `closed_by`. */
  readonly fields?: RawFields | undefined;
  /** The same, for fields that give way to the application's own of the same name. */
  readonly yielding?: RawFields | undefined;
}

/** How a task or a message ended. A request's outcome has these too. */
export interface Ending {
  /** Milliseconds. */
  readonly duration: number;
  readonly aborted: boolean;
  readonly error: unknown;
  /** An error, or an abort. */
  readonly failed: boolean;
}

/** A handler's own choice: no line unless it fails, or a level in place of `info`. */
export interface Choice {
  skip?: boolean | undefined;
  level?: Level | undefined;
}

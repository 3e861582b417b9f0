import type { Config } from '../config/resolve.js';
import type { Summary, Traffic } from '../context/unit.js';
import type { Level } from '../model/level.js';
import type { Source } from '../pipeline/source.js';
import type { Rules } from '../secrets/rules.js';
import type { Errors } from './errors.js';
import type { Input } from './input.js';
import type { ClosingLine } from './line.js';
import type { UnitOptions } from './options.js';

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

/** What a request, a task or a message adds to its unit. The unit lets go of it at its end. */
export interface Work<Outcome extends Ending = Ending> {
  readonly kind: 'request' | 'task' | undefined;
  /** Names on the line that only the work may fill, even when it leaves them out. */
  readonly reserved: ReadonlySet<string>;
  readonly source: Source;
  readonly options: UnitOptions;
  /** What the options' functions are given. */
  readonly context: unknown;
  /** The user, or their id. It may throw, as `req.auth.sub` does before authentication. */
  user?(): unknown;
  readonly errors?: Errors | undefined;
  /** Attaches an error. Returns false if the line has no place for it. `declared` is for `log.fail`. */
  fail(error: unknown, declared?: boolean): boolean;
  /** Tells `input` the work's secrets, for its other lines and for the tasks that it starts. */
  teach?(input: Input): void;
  /** What may arrive after the work has begun, and bring more secrets. */
  arrivals?(): readonly unknown[];
  route?(pattern: string): boolean;
  summary?(rules: Rules): Summary;
  readonly exchange?: Traffic;

  // At the end, these are called in this order, for as long as there is to be a line.

  /** `stopped` is for work that is still running, as when the process ends. */
  finish(duration: number, stopped: boolean): Outcome;
  isSkipped?(outcome: Outcome): boolean;
  /** The keys to look for in `sample`, the most exact first. */
  names(outcome: Outcome): (string | undefined)[];
  /** The level that the outcome calls for, unless it is an ordinary one. */
  levelFor(outcome: Outcome): Level | undefined;
  /** An ordinary line as JSON, from its `msg` on. Undefined if it needs the steps below. */
  plainLine?(outcome: Outcome, config: Config): string | undefined;
  /** The work's params and secrets. */
  input(rules: Rules, outcome: Outcome): Input;
  /** Adds the work's own fields, and returns the line's message, scrubbed. */
  describe(outcome: Outcome, line: ClosingLine): string;
}

import type { LogEvent } from './event.js';
import type { Threshold } from './level.js';

/**
 * Passes an event by returning it or a changed copy, stops it with `'stop'`, or has no opinion.
 * What it adds is scrubbed. If it throws, it has no opinion, and the failure is reported.
 */
export type Filter = (event: LogEvent) => LogEvent | 'stop' | undefined | void;

/** Rewrites events before any filter sees them. It answers as a filter does. */
export type Translator = Filter;

/** What a format may need to know about the handler that calls it. */
export interface FormatContext {
  readonly colors: boolean;
  readonly microseconds: boolean;
}

/** Turns an event into text, without a closing newline. */
export type Format = (event: LogEvent, context?: FormatContext) => string;

/** What every handler can be given, and what `configure` can change on an installed one. */
export interface HandlerOptions {
  level?: Threshold | undefined;
  filters?: readonly Filter[] | undefined;
  /** The verdict when none of `filters` has an opinion. The default is `'log'`. */
  otherwise?: 'log' | 'stop' | undefined;
  format?: Format | undefined;
}

/** Receives events. If it throws or rejects, that is counted and reported, and it stays installed. */
export interface Handler extends HandlerOptions {
  /** `line` is the event in the handler's format, within the line limit; empty without a format. */
  log(event: LogEvent, line: string): unknown;
  /** Resolves when everything received so far is delivered. */
  flush?(options: { fsync: boolean }): unknown;
  /** Called after the last flush, when the handler is removed or replaced. */
  close?(): unknown;
}

/** Lines since the handler was installed. Each line is in exactly one count. */
export interface HandlerStats {
  written: number;
  queued: number;
  /** Refused because the queue was full. */
  dropped: number;
  /** Lost to a fault, such as a closed pipe or a handler that threw. */
  failed: number;
  mode: 'direct' | 'queue' | 'discard';
}

/** A handler of our own: `configure` opens it, it keeps its own counts, and its `close` flushes. */
export interface BuiltInHandler extends Handler {
  /** A text handler also takes a line as bytes, with its newline. They are valid during the call. */
  log(event: LogEvent, line: string | Uint8Array): unknown;
  readonly builtIn: {
    /** `stdout`, `file` and so on. */
    readonly type: string;
    readonly target?: string;
    /** Whether it writes lines of text, and so has a format even when given none. */
    readonly text: boolean;
    readonly terminal: boolean;
    /** Throws if the destination cannot be used. */
    open(host: HandlerHost): void;
    stats(): HandlerStats;
    /** Whether a flush has written its lines, and waits for the disk. */
    busy?(): boolean;
  };
}

/** What the pipeline lends to a built-in handler. */
export interface HandlerHost {
  readonly name: string;
  /** Makes a warning of the handler's own, and its line in the handler's present format. */
  notice(message: string, fields: LogEvent['fields']): [event: LogEvent, line: string];
  /** Runs foreign code so that nothing it logs, now or later, comes back to this handler. */
  isolate(this: void, run: () => void): void;
}

const FORMAT_NAME = Symbol.for('canonlog.format');

/** Marks a format as one of ours, which escapes logged text and leaves the event unchanged. */
export function builtInFormat(name: string, format: Format): Format {
  return Object.assign(format, { [FORMAT_NAME]: name });
}

/** The name given to `builtInFormat`, or undefined for a user's function. */
export function formatName(format: Format): string | undefined {
  return (format as { [FORMAT_NAME]?: string })[FORMAT_NAME];
}

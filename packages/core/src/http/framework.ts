import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Http2ServerRequest, Http2ServerResponse } from 'node:http2';
import type { Choice } from '../unit/work.js';

export type RawRequest = IncomingMessage | Http2ServerRequest;
export type RawResponse = ServerResponse | Http2ServerResponse;

/** A request's input, as the framework parsed it. */
export interface Params {
  path?: unknown;
  /** The default is parsed from the URL. */
  query?: unknown;
  body?: unknown;
  /**
   * The path params of routes that match the path but were not reached, as when middleware refuses
   * the request. They are not shown, and serve only to keep a secret out of `path`.
   */
  unreached?: readonly unknown[] | undefined;
}

/** How a framework shows a request. Each part is optional, and one that throws is left out. If
 * `route` or `params` throws, any segment of the path may be a secret, and so all are hidden.
 */
export interface Framework<Context> {
  /** The URL as the client sent it, if the framework rewrites `req.url`. Asked at the start. */
  url?(context: Context): string | undefined;
  /** The client's address. Asked at the start, because a dead socket no longer has one. */
  ip?(context: Context): string | undefined;
  /** The user, or their id. Asked for each line. */
  user?(context: Context): unknown;
  /** The whole pattern of the route that matched. Asked at the end. */
  route?(context: Context): string | undefined;
  /** Asked at the end. */
  params?(context: Context): Params;
}

/** A plugin's handle on one request. No method throws, except that `run` passes on what `work` does. */
export interface RecordedRequest {
  /** Whether the caller is in the request's scope already, and so can spare itself `run`. */
  readonly active: boolean;
  /** Runs `work` in the request's scope. */
  run<T>(work: () => T): T;
  /**
   * Attaches what was thrown; the first error stays. Returns false if the line is already written,
   * so that the plugin can let the error be logged some other way.
   */
  fail(error: unknown): boolean;
  /** Whether the line's error is this very value, so that a framework need not log it again. */
  carries(error: unknown): boolean;
  /** The application has dealt with the error and goes on, so a later one takes its place. */
  recover(): void;
  /** Looks for the user now, unless one has been seen: a handler may sign them out before any line. */
  noteUser(): void;
  /** Adds fields to the request line alone. One with a built-in name gets a leading underscore. */
  annotate(fields: object): void;
  /** A route's own choice: no line unless it fails, or a level in place of `info`. */
  prefer(choice: Choice): void;
}

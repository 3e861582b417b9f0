import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Http2ServerRequest, Http2ServerResponse } from 'node:http2';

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

/** How a framework shows a request. Each part is optional, and one that throws is left out. */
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

import type { Chunk } from '../graphql/response.js';

/** What any server can tell of one request and its response. */
export interface Exchange {
  readonly method: string;
  /** The path and the query, as they were sent. */
  readonly url: string;
  /** The request's, with names in lower case. */
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  /** The address at the other end of the connection. */
  readonly ip: string | undefined;

  /** Of the request's body, as far as the application has read it, where that can be told. */
  readonly received?: number;

  /** The status that went out, if one did. */
  readonly status: number | undefined;
  /** Of the response's body, so far. */
  readonly bytes: number;
  /** When the first piece of a streamed body was written. */
  readonly streamedAt: number | undefined;
  /** Whether the response has begun, and the application has yet to end it. */
  readonly underWay: boolean;
  /** Whether the response was ended, and its last byte handed to the connection. */
  readonly complete: boolean;
  /** Whether all that was written went out, even if the response was never ended. */
  readonly drained: boolean;
  /** Whether the client has hung up, as opposed to the server having closed the connection. */
  readonly clientLeft: boolean;
  responseHeader(name: string): unknown;

  /** Starts to tell `listener` what happens, and sends `id` with the response. If it throws, nothing has changed. */
  watch(listener: ExchangeListener, id: IdHeader | undefined): void;
}

export type IdHeader = readonly [name: string, value: string];

export interface ExchangeListener {
  /** Runs `work` in the request's scope. */
  run<T>(work: () => T): T;
  readonly active: boolean;
  /** The application has read a piece of the request's body. */
  received(chunk: Chunk): void;
  /** It has written a piece of the response's. */
  sent(chunk: Chunk): void;
  /** The response was destroyed with an error. */
  fail(error: unknown): unknown;
  /** Nothing more will be sent. It may be called more than once. */
  end(): void;
}

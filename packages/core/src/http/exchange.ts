import type { Traffic } from '../context/unit.js';
import type { Chunk } from '../graphql/response.js';

/** What any server can tell of one request and its response. */
export interface Exchange extends Traffic {
  /** The server's own objects. */
  readonly request?: object;
  readonly response?: object;
  readonly method: string;
  /** The path and the query, as they were sent. */
  readonly url: string;
  /** The same as the application has it now, if a mount may have cut off its start. */
  readonly currentUrl?: string | undefined;
  /** The address at the other end of the connection. */
  readonly ip: string | undefined;

  /** The status that went out, if one did. */
  readonly status: number | undefined;
  /** When the first piece of a streamed body was written. */
  readonly streamedAt: number | undefined;
  /** Whether the response was ended, and its last byte handed to the connection. */
  readonly complete: boolean;
  /** Whether all that was written went out, even if the response was never ended. */
  readonly drained: boolean;

  /** Starts to tell `listener` what happens, and sends `id` with the response. If it throws, nothing has changed. */
  watch(listener: ExchangeListener, id: IdHeader | undefined): void;
  /** Changes the id that the response will have, or with `undefined` takes it away. */
  replaceId?(id: IdHeader | undefined): void;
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

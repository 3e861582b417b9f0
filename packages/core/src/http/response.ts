// Learns what the client really got. Node's own flags mislead: before version 24, and in HTTP/2,
// `finish` fires for responses that were cut off, and `statusCode` can change after it was sent.
import type { ServerResponse } from 'node:http';
import type { Http2ServerResponse } from 'node:http2';
import type { Socket } from 'node:net';
import { setImmediate } from 'node:timers';
import { type Scope, runIn } from '../context/scope.js';
import { errorCode } from '../output/device.js';
import { monotonicNow } from '../runtime/clock.js';
import type { RawRequest, RawResponse } from './framework.js';

/** What a connection reports when the other end goes away. */
const HANG_UP = /^(?:ECONNRESET|ECONNABORTED|EPIPE|ETIMEDOUT|HPE_\w+|ERR_HTTP2_STREAM_ERROR)$/;

type IdHeader = readonly [name: string, value: string];
type Method = (this: unknown, ...args: unknown[]) => unknown;
type Methods = Record<'emit' | 'writeHead' | 'write' | 'end', Method>;

/** Pipelined responses that wait for their turn. Node tells them nothing if the connection drops. */
const waiting = new WeakMap<Socket, Set<ResponseWatch>>();

export class ResponseWatch {
  bytes = 0;
  /** When the first piece of a streamed body was written. */
  streamedAt: number | undefined;
  /** Whether the last byte was handed to the connection. */
  complete = false;
  /** Sees each piece of the body, as it was given. */
  onBody: ((chunk: string | Uint8Array) => void) | undefined;

  private status: number | undefined;
  /** Whether a pipelined response has yet to get the connection. */
  private queued = false;
  /** `end` calls `write` in HTTP/2, and in some middleware. */
  private ending = false;
  private readonly socket: Socket;
  private readonly stream: Http2ServerResponse['stream'] | undefined;

  /** The events of both objects then run in `scope`. `done` may be called more than once. */
  constructor(
    private readonly request: RawRequest,
    private readonly response: RawResponse,
    scope: Scope,
    idHeader: IdHeader | undefined,
    private readonly done: () => void,
  ) {
    this.socket = request.socket;
    this.stream = (response as Http2ServerResponse).stream;
    if (response.headersSent) this.status = response.statusCode;
    else if (idHeader) response.setHeader(idHeader[0], idHeader[1]);

    const methods = response as unknown as Methods;
    (request as unknown as Methods).emit = this.scopedEmit(scope);
    methods.emit = this.watchedEmit(methods, scope);
    methods.writeHead = this.watchedHead(methods, idHeader);
    methods.write = this.watchedWrite(methods);
    methods.end = this.watchedEnd(methods);

    if (this.closed || response.writableFinished) {
      // The request was over before it reached the logger.
      this.complete = response.writableFinished;
      setImmediate(done);
    } else if (!this.stream && !response.socket) {
      this.waitForTurn();
    }
  }

  /** The status that went out, if one did. */
  get sentStatus(): number | undefined {
    const { response } = this;
    if (this.complete) return this.status ?? response.statusCode;
    // `writeHead` alone sends nothing in HTTP/1.
    const unsent = (response as { _headerSent?: boolean })._headerSent === false;
    return unsent || this.queued ? undefined : this.status;
  }

  /** Whether the response has begun, and the application has yet to end it. */
  get underWay(): boolean {
    return this.sentStatus !== undefined && !this.response.writableEnded;
  }

  /** Whether the client has hung up, as opposed to the server having closed the connection. */
  get clientLeft(): boolean {
    const { stream, socket } = this;
    const { errored } = stream ?? socket;
    if (errored) return HANG_UP.test(errorCode(errored) ?? '') && errored !== this.error;
    return stream ? stream.closed : socket.readableEnded;
  }

  /** The error that the response was destroyed with. */
  get error(): Error | undefined {
    const { errored } = this.stream ?? (this.response as ServerResponse);
    return errored && errorCode(errored) !== 'ERR_HTTP2_STREAM_ERROR' ? errored : undefined;
  }

  private get closed(): boolean {
    return this.stream ? this.stream.destroyed || this.stream.closed : this.socket.destroyed;
  }

  // The wrappers below are returned, never assigned where they are written: V8 allocates a function
  // that is assigned to a property as long-lived, and it would keep each request until a full collection.

  private scopedEmit(scope: Scope): Method {
    const { request } = this;
    const { emit } = request as unknown as Methods;
    return (...args) =>
      request.listenerCount(args[0] as string) === 0
        ? emit.apply(request, args)
        : runIn(scope, () => emit.apply(request, args));
  }

  private watchedEmit({ emit }: Methods, scope: Scope): Method {
    return (...args) => {
      const ends = args[0] === 'finish' || args[0] === 'close';
      if (args[0] === 'finish') this.complete ||= this.endedWhole();
      return runIn(scope, () => {
        const heard = emit.apply(this.response, args);
        if (ends) this.end();
        return heard;
      });
    };
  }

  private end(): void {
    // WebSocket plugins send an upgrade through the router, and then answer on the bare socket.
    const unanswered = this.status === undefined && (this.request as { upgrade?: boolean }).upgrade;
    if (unanswered && this.socket.bytesWritten > 0) {
      this.status = 101;
      this.complete = true;
    }
    this.done();
  }

  private endedWhole(): boolean {
    const { stream } = this;
    if (!stream) return !this.socket.destroyed;
    return this.response.writableEnded && !stream.aborted && !stream.rstCode;
  }

  private watchedHead({ writeHead }: Methods, idHeader: IdHeader | undefined): Method {
    const { response } = this;
    return (...args) => {
      if (idHeader && !response.headersSent) {
        // Error handlers clear the headers, and a failure is when the client needs the id most.
        if (!response.hasHeader(idHeader[0])) response.setHeader(...idHeader);
        const last = args.length - 1;
        if (Array.isArray(args[last])) args[last] = headerObject(args[last] as unknown[]);
      }
      const result = writeHead.apply(response, args);
      if (!this.closed) this.status ??= response.statusCode;
      return result;
    };
  }

  private watchedWrite({ write }: Methods): Method {
    const { response } = this;
    return (...args) => {
      const counts = !this.ending && !response.writableEnded;
      const result = write.apply(response, args);
      if (counts) {
        this.streamedAt ??= monotonicNow();
        this.count(args[0], args[1]);
      }
      return result;
    };
  }

  private watchedEnd({ end }: Methods): Method {
    const { response } = this;
    return (...args) => {
      if (!response.writableEnded) this.count(args[0], args[1]);
      this.ending = true;
      try {
        return end.apply(response, args);
      } finally {
        this.ending = false;
      }
    };
  }

  private count(chunk: unknown, encoding: unknown): void {
    if (this.closed || (typeof chunk !== 'string' && !ArrayBuffer.isView(chunk))) return;
    const known = typeof encoding === 'string' && Buffer.isEncoding(encoding);
    this.bytes += Buffer.byteLength(chunk as string, known ? encoding : undefined);
    this.onBody?.(chunk as string | Uint8Array);
  }

  private waitForTurn(): void {
    let watches = waiting.get(this.socket);
    if (!watches) {
      const created = (watches = new Set());
      waiting.set(this.socket, created);
      this.socket.once('close', () => created.forEach((watch) => watch.end()));
    }
    watches.add(this);
    this.queued = true;
    this.response.once('socket', () => (this.queued = this.socket.destroyed));
    this.response.once('finish', () => watches.delete(this));
  }
}

/**
 * Once any header is set, as the id is, Node misreads a list of pairs given to `writeHead`, and
 * some versions keep only the last of a repeated name. It reads an object of lists the same always.
 */
function headerObject(list: unknown[]): unknown {
  const flat = Array.isArray(list[0]) ? list.flat() : list;
  if (flat.length % 2 !== 0) return list;
  const headers = new Map<string, [string, unknown[]]>();
  for (let index = 0; index < flat.length; index += 2) {
    const name = String(flat[index]);
    const [first, values] = headers.get(name.toLowerCase()) ?? [name, []];
    headers.set(name.toLowerCase(), [first, values.concat(flat[index + 1])]);
  }
  return Object.fromEntries(
    [...headers.values()].map(([name, values]) => [name, values.length > 1 ? values : values[0]]),
  );
}

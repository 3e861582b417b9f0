// Learns from Node's objects what the client really got. Their own flags mislead: before version 24,
// and in HTTP/2, `finish` fires for responses that were cut off, and `statusCode` can change after
// it was sent.
// oxlint-disable typescript/unbound-method -- `guard` calls each step on the exchange.
import type { ServerResponse } from 'node:http';
import type { Http2ServerResponse } from 'node:http2';
import type { Socket } from 'node:net';
import { setImmediate } from 'node:timers';
import { errorCode } from '../output/device.js';
import { monotonicNow } from '../runtime/clock.js';
import { reportFault } from '../runtime/hooks.js';
import type { Exchange, ExchangeListener, IdHeader } from './exchange.js';
import type { RawRequest, RawResponse } from './framework.js';
import { type HeadWithId, headWithId, sentHeader } from './node-headers.js';
import { prepareForAdditions } from './shape.js';

/** What a connection reports when the other end goes away. */
const HANG_UP = /^(?:ECONNRESET|ECONNABORTED|EPIPE|ETIMEDOUT|HPE_\w+|ERR_HTTP2_STREAM_ERROR)$/;

const FOREIGN = "a method is missing or cannot be wrapped, so this is no request of Node's";

const AT_ONCE_MS = 20;

const EXCHANGE = Symbol('canonlog.exchange');

const ENDED_BY_SERVER = Symbol('canonlog.endedByServer');

type Connection = Socket & { [ENDED_BY_SERVER]?: boolean };
type Watched = { [EXCHANGE]: NodeExchange };
type Method = (this: Watched, ...args: unknown[]) => unknown;
type Original = (...args: unknown[]) => unknown;
type Methods = Record<'emit' | 'writeHead' | 'write' | 'end', Method>;

/** Pipelined responses that wait for their turn. Node tells them nothing if the connection drops. */
const waiting = new WeakMap<Socket, Set<NodeExchange>>();

const SHARED: Methods & { requestEmit: Method } = {
  requestEmit(...args) {
    return this[EXCHANGE].onRequestEmit(args);
  },
  emit(...args) {
    return this[EXCHANGE].onEmit(args);
  },
  writeHead(...args) {
    return this[EXCHANGE].onWriteHead(args);
  },
  write(...args) {
    return this[EXCHANGE].onWrite(args);
  },
  end(...args) {
    return this[EXCHANGE].onEnd(args);
  },
};

export class NodeExchange implements Exchange {
  readonly method: string;
  readonly url: string;
  readonly headers: RawRequest['headers'];
  received = 0;
  bytes = 0;
  complete = false;

  readonly socket: Connection;
  private readonly stream: Http2ServerResponse['stream'] | undefined;
  private listener!: ExchangeListener;
  private ownEnd: Method | undefined;
  private id: IdHeader | undefined;
  private headStatus: number | undefined;
  private firstWriteAt: number | undefined;
  private firstWriteBytes = 0;
  /** Whether a pipelined response has yet to get the connection. */
  private queued = false;
  /** `end` calls `write` in HTTP/2, and in some middleware. */
  private ending = false;
  /** How an HTTP/2 stream stood when it was cut off. */
  private cutOff: { byServer: boolean; drained: boolean } | undefined;

  // The methods as they were.
  private readonly requestEmit: Original;
  private readonly emit: Original;
  private readonly writeHead: Original;
  private readonly write: Original;
  private readonly end: Original;

  /** Throws for objects that cannot be watched, and has then changed nothing. */
  constructor(
    readonly request: RawRequest,
    readonly response: RawResponse,
  ) {
    this.method = (request as { originalMethod?: string }).originalMethod ?? request.method ?? '';
    this.url = request.url ?? '';
    this.headers = request.headers;
    // A mock may have none.
    this.socket = request.socket ?? {};
    this.stream = (response as Http2ServerResponse).stream;
    // By name, because reading `response[name]` costs several times as much (`bench/cost/count.js`).
    const { emit, writeHead, write, end } = response as unknown as Methods;
    this.requestEmit = checked((request as unknown as Methods).emit);
    this.emit = checked(emit);
    this.writeHead = checked(writeHead);
    this.write = checked(write);
    this.end = checked(end);
  }

  watch(listener: ExchangeListener, id: IdHeader | undefined): void {
    const { request, response, stream } = this;
    if (!Object.isExtensible(request) || !Object.isExtensible(response))
      throw new TypeError(FOREIGN);
    if (response.headersSent) this.headStatus = response.statusCode;
    else if (id) response.setHeader(id[0], id[1]);
    this.listener = listener;
    this.id = id;

    prepareForAdditions(request, response);
    const asked = request as unknown as Methods & Watched;
    const answer = response as unknown as Methods & Watched;
    asked[EXCHANGE] ??= this;
    answer[EXCHANGE] ??= this;
    const inherited = Object.getPrototypeOf(response) as Methods;
    const { emit: inheritedEmit } = Object.getPrototypeOf(request) as Methods;
    asked.emit = this.wrapper(SHARED.requestEmit, this.requestEmit === inheritedEmit);
    answer.emit = this.wrapper(SHARED.emit, this.emit === inherited.emit);
    answer.writeHead = this.wrapper(SHARED.writeHead, this.writeHead === inherited.writeHead);
    answer.write = this.wrapper(SHARED.write, this.write === inherited.write);
    answer.end = this.ownEnd = this.wrapper(SHARED.end, this.end === inherited.end);

    if (this.closed || (response.headersSent && response.writableFinished)) {
      // The request was over before it reached the logger.
      this.complete = response.writableFinished;
      setImmediate(() => this.guard(this.over, []));
    } else if (stream) {
      this.watchStream(stream);
    } else if (typeof this.socket.prependListener === 'function') {
      if (this.socket[ENDED_BY_SERVER] === undefined) watchEnd(this.socket);
      if (response.socket === null) this.waitForTurn();
    }
  }

  replaceId(id: IdHeader | undefined): void {
    const { response } = this;
    if (response.headersSent) return;
    if (this.id && response.getHeader(this.id[0]) === this.id[1]) response.removeHeader(this.id[0]);
    if (id) response.setHeader(...id);
    this.id = id;
  }

  get currentUrl(): string | undefined {
    return this.request.url;
  }

  get ip(): string | undefined {
    return this.socket.remoteAddress;
  }

  get status(): number | undefined {
    const { response } = this;
    if (this.complete) return this.headStatus ?? response.statusCode;
    // `writeHead` alone sends nothing in HTTP/1. On Node 26, a `write` does so at the end of the tick.
    const buffered = this.firstWriteAt !== undefined && !this.closed;
    const unsent = !buffered && (response as { _headerSent?: boolean })._headerSent === false;
    return unsent || this.queued ? undefined : this.headStatus;
  }

  get streamedAt(): number | undefined {
    if (this.firstWriteAt === undefined) return undefined;
    if (!this.complete || this.bytes > this.firstWriteBytes + 1) return this.firstWriteAt;
    // Adapters write a ready body and end it at once. express-session holds back its last byte.
    const held = (this.response as unknown as Methods).end !== this.ownEnd;
    return held || monotonicNow() - this.firstWriteAt < AT_ONCE_MS ? undefined : this.firstWriteAt;
  }

  get underWay(): boolean {
    return this.status !== undefined && !this.response.writableEnded;
  }

  /** A client that closes with bytes unread, or with more to come, resets the connection. */
  get drained(): boolean {
    return this.stream ? this.cutOff?.drained === true : !this.socket.errored;
  }

  get clientLeft(): boolean {
    const { stream, socket } = this;
    const { errored } = stream ?? socket;
    if (errored) return HANG_UP.test(errorCode(errored) ?? '') && errored !== this.error;
    return stream
      ? stream.closed && !this.cutOff?.byServer
      : socket.readableEnded === true && !socket[ENDED_BY_SERVER];
  }

  responseHeader(name: string): unknown {
    return this.response.getHeader(name) ?? sentHeader(this.response, name);
  }

  /** The error that the response was destroyed with. */
  private get error(): Error | undefined {
    const { errored } = this.stream ?? (this.response as ServerResponse);
    return errored && errorCode(errored) !== 'ERR_HTTP2_STREAM_ERROR' ? errored : undefined;
  }

  private get closed(): boolean {
    return this.stream ? this.stream.destroyed || this.stream.closed : this.socket.destroyed;
  }

  /**
   * Requests share their wrappers, which find the exchange on the object that they are called on.
   * A method that was already replaced may work without `this`, and then so must ours.
   */
  private wrapper(shared: Method, wasInherited: boolean): Method {
    return wasInherited ? shared : shared.bind({ [EXCHANGE]: this });
  }

  /** Node runs the listeners of both objects in the connection's scope, or in none. */
  onRequestEmit(args: unknown[]): unknown {
    const { requestEmit: emit, listener, request } = this;
    // A listener of our own for `data` would start the flow.
    if (args[0] === 'data' && args[1]) this.guard(this.noteReceived, args);
    if (request.listenerCount?.(args[0] as string) === 0 || listener.active)
      return emit.apply(request, args);
    return listener.run(emit.bind(request, ...args));
  }

  onEmit(args: unknown[]): unknown {
    const { listener, response } = this;
    const isEnd = args[0] === 'finish' || args[0] === 'close';
    if (args[0] === 'finish') this.guard(this.noteFinish, args);
    if (response.listenerCount?.(args[0] as string) === 0 || listener.active)
      return this.emitNow(args, isEnd);
    return listener.run(this.emitNow.bind(this, args, isEnd));
  }

  private emitNow(args: unknown[], isEnd: boolean): unknown {
    const heard = this.emit.apply(this.response, args);
    if (isEnd) this.guard(this.over, args);
    return heard;
  }

  onWriteHead(args: unknown[]): unknown {
    const head = this.guard(this.addId, args);
    try {
      const result = this.writeHead.apply(this.response, head?.args ?? args);
      this.guard(this.noteHead, args);
      return result;
    } finally {
      if (head) this.guard(head.restore, args);
    }
  }

  onWrite(args: unknown[]): unknown {
    const counts = !this.ending && !this.response.writableEnded;
    const result = this.write.apply(this.response, args);
    if (counts) this.guard(this.noteWrite, args);
    return result;
  }

  onEnd(args: unknown[]): unknown {
    if (!this.response.writableEnded) this.guard(this.count, args);
    this.ending = true;
    try {
      return this.end.apply(this.response, args);
    } finally {
      this.ending = false;
    }
  }

  /** Every step of ours inside a wrapper goes through this, so that its fault cannot reach the application. */
  private guard<T>(step: (this: this, args: unknown[]) => T, args: unknown[]): T | undefined {
    try {
      return step.call(this, args);
    } catch (error) {
      reportFault('write', error);
      return undefined;
    }
  }

  private noteReceived([, chunk]: unknown[]): void {
    this.received += Buffer.byteLength(chunk as Uint8Array);
    this.listener.received(chunk as Uint8Array);
  }

  private noteFinish(): void {
    const { stream } = this;
    this.complete ||= stream
      ? this.response.writableEnded && !stream.aborted && !stream.rstCode
      : !this.socket.destroyed;
  }

  private addId(args: unknown[]): HeadWithId | undefined {
    const { response, id } = this;
    return id && !response.headersSent ? headWithId(response, args, id) : undefined;
  }

  private noteHead(): void {
    if (!this.closed) this.headStatus ??= this.response.statusCode;
  }

  private noteWrite(args: unknown[]): void {
    this.count(args);
    if (this.firstWriteAt !== undefined) return;
    this.firstWriteAt = monotonicNow();
    this.firstWriteBytes = this.bytes;
  }

  private over(): void {
    // WebSocket plugins send an upgrade through the router, and then answer on the bare socket.
    const unanswered =
      this.headStatus === undefined && (this.request as { upgrade?: boolean }).upgrade;
    if (unanswered && this.socket.bytesWritten > 0) {
      this.headStatus = 101;
      this.complete = true;
    }
    const { error } = this;
    if (error) this.listener.fail(error);
    this.listener.end();
  }

  private count(args: unknown[]): void {
    const [chunk, encoding] = [args[0], args[1]];
    if (typeof chunk !== 'string' && !ArrayBuffer.isView(chunk)) return;
    if (this.closed || (!this.stream && this.socket.writableEnded)) return;
    const known = typeof encoding === 'string' && Buffer.isEncoding(encoding);
    this.bytes += Buffer.byteLength(chunk as string, known ? encoding : undefined);
    this.listener.sent(chunk as string | Uint8Array);
  }

  private watchStream(stream: Http2ServerResponse['stream']): void {
    let closing = false;
    const close = stream.close?.bind(stream);
    // Node calls this too when the connection is lost, but not for a client's reset of the stream.
    stream.close = (...args) => {
      closing = !!Reflect.get(stream.session?.socket ?? {}, '_handle');
      close(...args);
    };
    stream.once?.('aborted', () => {
      this.cutOff = { byServer: stream.destroyed || closing, drained: stream.writableLength === 0 };
    });
  }

  private waitForTurn(): void {
    const queue = waiting.get(this.socket) ?? NodeExchange.queueFor(this.socket);
    queue.add(this);
    this.queued = true;
    this.response.once('socket', () => (this.queued = this.socket.destroyed));
    this.response.once('finish', () => queue.delete(this));
  }

  /** It is static, so that the connection's listener does not keep the first exchange that waited. */
  private static queueFor(socket: Socket): Set<NodeExchange> {
    const queue = new Set<NodeExchange>();
    waiting.set(socket, queue);
    socket.once('close', () => queue.forEach((exchange) => exchange.guard(exchange.over, [])));
    return queue;
  }
}

/** Each side answers the other's end with its own, so afterwards there is no telling who began. */
function watchEnd(socket: Connection): void {
  socket[ENDED_BY_SERVER] = false;
  socket.prependListener('end', () => (socket[ENDED_BY_SERVER] = socket.writableEnded));
}

function checked(method: Method): Original {
  if (typeof method === 'function') return method;
  throw new TypeError(FOREIGN);
}

// What a Request and its Response tell, for servers that keep the connection to themselves.
import { setImmediate } from 'node:timers';
import { monotonicNow } from '../runtime/clock.js';
import { attempt, reportLimited } from '../runtime/faults.js';
import type { Exchange, ExchangeListener, IdHeader } from './exchange.js';
import { type BodyListener, FollowedBody, wholeBody } from './fetch-body.js';

/** What a handler gets after the request: from Bun, from Deno, and from Hono's adapters. */
interface Host {
  requestIP?(request: Request): { address: string } | null;
  server?: Host;
  incoming?: { socket?: { remoteAddress?: string } };
  remoteAddr?: { hostname?: string };
  requestContext?: Partial<Record<'http' | 'identity', { sourceIp?: string }>> & {
    requestId?: string;
    elb?: unknown;
  };
}

/** The path and the query. */
export function targetOf({ url }: Request): string {
  return url.replace(/^[^/]*\/\/[^/?#]*|#.*/g, '') || '/';
}

/** Next.js's `redirect()`, `notFound()` and their kin throw, and its server answers with this status. */
export function statusThrown(thrown: unknown): number | undefined {
  const digest = attempt(undefined, () => (thrown as { digest?: unknown }).digest);
  if (typeof digest !== 'string') return undefined;
  if (digest === 'NEXT_NOT_FOUND') return 404;
  const status = /^NEXT_(?:REDIRECT|HTTP_ERROR_FALLBACK)\b.*;(\d{3});?$/s.exec(digest)?.[1];
  return status ? Number(status) : undefined;
}

export class FetchExchange implements Exchange, BodyListener {
  readonly method: string;
  readonly url: string;
  readonly headers: Record<string, string>;
  readonly ip: string | undefined;
  readonly drained = true;
  status: number | undefined;
  bytes = 0;
  complete = false;
  clientLeft = false;

  private listener!: ExchangeListener;
  private id: IdHeader | undefined;
  private sentHeaders: Headers | undefined;
  private body: FollowedBody | undefined;
  private answeredAt: number | undefined;
  private pieces = 0;
  private over = false;
  private signal: AbortSignal | undefined;

  constructor(
    readonly request: Request,
    private readonly host: Host | undefined,
  ) {
    // Bun and Deno forget all this once the request is over.
    this.method = request.method;
    this.url = targetOf(request);
    this.headers = Object.fromEntries(request.headers);
    this.ip = attempt(undefined, () => this.findAddress());
    const gatewayId = host?.requestContext?.requestId;
    if (gatewayId) this.headers['x-request-id'] ??= gatewayId;
  }

  watch(listener: ExchangeListener, id: IdHeader | undefined): void {
    this.listener = listener;
    this.id = id;
    const { request } = this;
    if (!('Deno' in globalThis)) return this.watchSignal(request.signal);
    // Deno aborts the signal as it takes a socket over.
    if (this.wantsSocket) return;
    // It also prints a notice once a signal has been used, so wait for the application to use it.
    Reflect.defineProperty(request, 'signal', {
      configurable: true,
      get: () => {
        Reflect.deleteProperty(request, 'signal');
        this.watchSignal(request.signal);
        return request.signal;
      },
    });
  }

  /** Some clients offer `Upgrade: h2c` with every request. */
  private get wantsSocket(): boolean {
    return this.headers.upgrade?.toLowerCase() === 'websocket';
  }

  get streamedAt(): number | undefined {
    return this.body?.mayBeWhole && this.complete && this.pieces < 2 ? undefined : this.answeredAt;
  }

  get underWay(): boolean {
    return this.status !== undefined && !this.complete;
  }

  responseHeader(name: string): unknown {
    return this.sentHeaders?.get(name) ?? undefined;
  }

  /** Takes what the handler gave, and returns what the server should get in its place. */
  answer<Answer>(given: Answer): Answer {
    if (this.over) return given;
    try {
      return this.follow(given as Response | undefined) as Answer;
    } catch (error) {
      reportLimited('response', 'a response could not be recorded', error);
      attempt(undefined, () => this.end());
      return given;
    }
  }

  /** As `answer`, but waits a few microtasks, in which a body that is not really streamed ends. */
  async answerLater<Answer>(given: Answer): Promise<Answer> {
    const answer = this.answer(given);
    for (let turn = 0; turn < 10 && this.body?.mayBeWhole && !this.over; turn++)
      await Promise.resolve();
    return answer;
  }

  run<T>(work: () => T): T {
    return this.listener.run(work);
  }

  piece(chunk: unknown): void {
    this.pieces++;
    const bytes = chunk instanceof ArrayBuffer ? new Uint8Array(chunk) : chunk;
    if (typeof bytes !== 'string' && !ArrayBuffer.isView(bytes)) return;
    this.bytes += Buffer.byteLength(bytes as string);
    if (typeof bytes === 'string' || bytes instanceof Uint8Array) this.listener.sent(bytes);
  }

  ended(how: 'complete' | 'cancelled' | 'dropped'): void {
    this.complete = how === 'complete';
    this.clientLeft = how === 'cancelled';
    this.end();
  }

  failed(error: unknown): void {
    this.listener.fail(error);
    this.end();
  }

  /** The handler has thrown. */
  threw(thrown: unknown): void {
    this.status = statusThrown(thrown);
    if (this.status) this.ended('complete');
    else this.failed(thrown);
  }

  private watchSignal(signal: AbortSignal | undefined): void {
    this.signal = signal;
    if (signal?.aborted) setImmediate(this.leave);
    else signal?.addEventListener('abort', this.leave);
  }

  private readonly leave = (): void => {
    if (!this.over) attempt('ending a request', () => this.ended('cancelled'));
  };

  private end(): void {
    this.over = true;
    if ('Deno' in globalThis && !this.signal) Reflect.deleteProperty(this.request, 'signal');
    this.signal?.removeEventListener('abort', this.leave);
    this.body?.release();
    this.listener.end();
  }

  private follow(response: Response | undefined): Response | undefined {
    const status = response?.status;
    // Once the socket is taken over, Bun's handlers give nothing.
    if (status === 101 || (this.wantsSocket && !response)) return this.upgraded(response);
    if (!response?.headers || !status) {
      const what = status === 0 ? 'Response.error()' : 'no Response';
      this.failed({ type: 'TypeError', message: `the handler gave ${what}` });
      return response;
    }

    const unsent = this.method === 'HEAD' || status === 204 || status === 304;
    let whole;
    try {
      whole = wholeBody(response) ?? (unsent ? { bytes: 0 } : undefined);
    } catch (error) {
      this.failed(error);
      return response;
    }
    const empty = whole?.bytes === 0 && whole.content === undefined;
    // Hono's handlers give an empty 200 once the socket is taken over.
    if (this.wantsSocket && status === 200 && empty) return this.upgraded(response);
    this.status = status;
    this.sentHeaders = response.headers;
    if (!whole) return this.followStream(response);
    const answer = this.withId(response, empty);
    if (whole.content) this.piece(whole.content);
    this.bytes = whole.bytes;
    this.ended('complete');
    return answer;
  }

  private followStream(response: Response): Response {
    const body = new FollowedBody(response.body as ReadableStream, this);
    const copy = body.follow((stream) => this.copy(response, stream));
    if (copy) {
      this.answeredAt = monotonicNow();
      this.body = body;
      return copy;
    }
    this.bytes = Number(response.headers.get('content-length')) || 0;
    this.ended('complete');
    return response;
  }

  private upgraded(response: Response | undefined): Response | undefined {
    this.status = 101;
    this.ended('complete');
    return response;
  }

  private withId(response: Response, empty: boolean): Response {
    const { id } = this;
    if (!id || response.headers.has(id[0])) return response;
    // A Response without a body can be reused for many requests, and must not keep this one's id.
    if (empty && !response.body) return this.copy(response, null) ?? response;
    try {
      response.headers.set(id[0], id[1]);
      return response;
    } catch {
      // The headers of a fetched response cannot be changed.
      return response.body?.locked ? response : (this.copy(response, response.body) ?? response);
    }
  }

  /** Nothing for an upstream's status or reason phrase that the constructor refuses, such as 999. */
  private copy(response: Response, body: ReadableStream | null): Response | undefined {
    const { id } = this;
    const headers = new Headers(response.headers);
    if (id && !headers.has(id[0])) headers.set(id[0], id[1]);
    const { status, statusText } = response;
    const copy = attempt(undefined, () => new Response(body, { status, statusText, headers }));
    return copy && inheritExtras(copy, response);
  }

  private findAddress(): string | undefined {
    const { host, request } = this;
    const gateway = host?.requestContext;
    // A load balancer of AWS adds the address that it saw to the end.
    if (gateway?.elb) return this.headers['x-forwarded-for']?.split(',').pop()?.trim();
    if (gateway) return (gateway.http ?? gateway.identity)?.sourceIp;
    if (host?.incoming) return host.incoming.socket?.remoteAddress;
    return host?.remoteAddr?.hostname ?? (host?.server ?? host)?.requestIP?.(request)?.address;
  }
}

/** What no constructor takes: where a fetched response came from, and what a subclass adds. */
function inheritExtras(copy: Response, original: Response): Response {
  const names = original.url ? ['url', 'redirected', 'type'] : [];
  let holder: object | null = original;
  for (; holder && holder !== Response.prototype; holder = Reflect.getPrototypeOf(holder))
    names.push(...Object.getOwnPropertyNames(holder).filter((name) => !(name in copy)));
  for (const name of names) {
    const get = (): unknown => {
      const value: unknown = Reflect.get(original, name);
      return typeof value === 'function' ? value.bind(original) : value;
    };
    const set = (value: unknown): boolean => Reflect.set(original, name, value);
    Reflect.defineProperty(copy, name, { get, set, configurable: true });
  }
  return copy;
}

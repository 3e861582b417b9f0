// What a Request and its Response tell, for servers that keep the connection to themselves.
import { clearTimeout, setImmediate, setTimeout } from 'node:timers';
import { monotonicNow } from '../runtime/clock.js';
import { attempt, reportLimited } from '../runtime/faults.js';
import type { Exchange, ExchangeListener, IdHeader } from './exchange.js';
import { type BodyListener, FollowedBody, wholeBody } from './fetch-body.js';

/** What a handler gets after the request: from Bun, from Deno, and from Hono's Lambda adapter. */
interface Host {
  requestIP?(request: Request): { address: string } | null;
  server?: Host;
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
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly request: Request,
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
    // Deno prints a warning once its signal has been used, so ask only if the handler is slow.
    if ('Deno' in globalThis) this.timer = setTimeout(() => this.watchSignal(), 100).unref();
    else this.watchSignal();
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
    clearTimeout(this.timer);
    if (this.over) return given;
    try {
      return this.follow(given as Response | undefined) as Answer;
    } catch (error) {
      reportLimited('response', 'a response could not be recorded', error);
      this.end();
      return given;
    }
  }

  /** As `answer`, and gives a body that may be whole the few turns that it takes to show it. */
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

  private watchSignal(): void {
    this.signal = this.request.signal;
    if (this.signal?.aborted) setImmediate(this.leave);
    else this.signal?.addEventListener('abort', this.leave);
  }

  private readonly leave = (): void => {
    if (!this.over) this.ended('cancelled');
  };

  private end(): void {
    this.over = true;
    clearTimeout(this.timer);
    this.signal?.removeEventListener('abort', this.leave);
    this.body?.release();
    this.listener.end();
  }

  private follow(response: Response | undefined): Response | undefined {
    const status = response?.status;
    // Once the socket is taken over, Bun's handlers give nothing, and Hono's an empty 200.
    const upgraded = this.headers.upgrade && (!response || (status === 200 && !response.body));
    if (upgraded || status === 101) {
      this.status = 101;
      this.ended('complete');
      return response;
    }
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
    this.status = status;
    this.sentHeaders = response.headers;
    if (!whole) {
      this.answeredAt = monotonicNow();
      this.body = new FollowedBody(response.body as ReadableStream, this);
      return this.copy(response, this.body.stream);
    }
    const answer = this.withId(response, whole.bytes === 0 && whole.content === undefined);
    if (whole.content) this.piece(whole.content);
    this.bytes = whole.bytes;
    this.ended('complete');
    return answer;
  }

  private withId(response: Response, empty: boolean): Response {
    const { id } = this;
    if (!id || response.headers.has(id[0])) return response;
    // One without a body can serve many requests, and must not keep this one's id.
    if (empty && !response.body) return this.copy(response, null);
    try {
      response.headers.set(id[0], id[1]);
      return response;
    } catch {
      // The headers of a fetched response cannot be changed.
      return response.body?.locked ? response : this.copy(response, response.body);
    }
  }

  private copy(response: Response, body: ReadableStream | null): Response {
    const { id } = this;
    const headers = new Headers(response.headers);
    if (id && !headers.has(id[0])) headers.set(id[0], id[1]);
    const { status, statusText } = response;
    return new Response(body, { status, statusText, headers });
  }

  private findAddress(): string | undefined {
    const { host, request } = this;
    const gateway = host?.requestContext;
    // A load balancer of AWS adds the address that it saw to the end.
    if (gateway?.elb) return this.headers['x-forwarded-for']?.split(',').pop()?.trim();
    if (gateway) return (gateway.http ?? gateway.identity)?.sourceIp;
    return host?.remoteAddr?.hostname ?? (host?.server ?? host)?.requestIP?.(request)?.address;
  }
}

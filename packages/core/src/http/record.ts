import type { Config } from '../config/resolve.js';
import { activeConfig } from '../config/store.js';
import { EMPTY_LAYER, extendLayer, joinLayers } from '../context/layer.js';
import { arrivalScope, runIn } from '../context/scope.js';
import { requestTrace } from '../context/trace.js';
import { type GraphQLResult, RawBody, holdsGraphQL, readOperation } from '../graphql/line.js';
import { isGraphQLEndpoint } from '../graphql/request.js';
import type { BodyEnds, Chunk } from '../graphql/response.js';
import type { Level } from '../model/level.js';
import { errorCode } from '../output/device.js';
import { newSource } from '../pipeline/source.js';
import { threeDecimals } from '../runtime/clock.js';
import { attempt, reportLimited } from '../runtime/faults.js';
import { Input } from '../unit/input.js';
import type { ClosingLine } from '../unit/line.js';
import { WorkUnit } from '../unit/unit.js';
import { askUser } from '../unit/user.js';
import type { Choice, Work } from '../unit/work.js';
import { asError, isError } from '../values/kinds.js';
import type { Rules } from '../values/rules.js';
import type { Exchange, ExchangeListener, IdHeader } from './exchange.js';
import type { Framework, Params, RecordedRequest } from './framework.js';
import { chooseParams, describeRequest, isSkipped } from './line.js';
import { nested } from './nested.js';
import { type CheckedOptions, type Outcome, REQUEST_FIELDS } from './options.js';
import { parseQuery } from './params.js';
import { plainRequestLine } from './plain-line.js';
import { chooseRequestId } from './request-id.js';
import { bodyEnds, errorInBody, mayExplain } from './response-body.js';
import { type Match, findRoute, namedRoute } from './routes.js';

const source = newSource();

/** What a stream or a body parser reports once the client has gone. It explains nothing. */
const ECHO_OF_ABORT = /^(?:ECONNRESET|ECONNABORTED|EPIPE|HPE_\w+|ERR_STREAM_\w+|ERR_HTTP2_\w+)$/;
const GRAPHQL_QUERY = /[?&](?:query|extensions|documentId)\b/;

/** One request, from its arrival to its line. */
export class RequestRecord implements RecordedRequest, ExchangeListener, Work<Outcome> {
  readonly kind = 'request';
  readonly reserved = REQUEST_FIELDS;
  readonly source = source;
  /** Set while only canonlog/auto logs the request. It replaces the id that the response will have. */
  automatic: ((id?: IdHeader) => void) | undefined;

  private readonly unit: WorkUnit;
  private readonly url: string;
  private ip: string | undefined;
  /** Set when the `metadata` option could not answer in full at the start. */
  private lateMetadata: (() => unknown) | undefined;
  private named: string | undefined;
  private adopted: Framework<unknown>[] | undefined;

  private error: unknown;
  private thrown: unknown;
  /** What Express's `next(body)` passes on is no error, unless the request then fails. */
  private doubtful = false;
  /** Whether the application itself said that the request failed. */
  private declared = false;
  private recovered = false;
  /** Whether the error came while the client was still there, and so is not due to its leaving. */
  private errorCameFirst = false;
  /** Then the client misses part of the body, even if an error handler ends it in good order. */
  private errorCameMidway = false;

  private rawBody: RawBody | undefined;
  /** The response's first piece, or the ends of a longer one; null once it is known to be of no use. */
  private firstChunk: Chunk | null | undefined;
  private body: BodyEnds | undefined;

  // These are found at the end, and only if they are needed.
  private match: Match | undefined;
  private params: Params | undefined;
  private graphql: GraphQLResult | undefined;

  constructor(
    private readonly exchange: Exchange,
    public context: unknown,
    private framework: Framework<unknown>,
    public options: CheckedOptions,
  ) {
    const { requestId } = options;
    this.url = this.ask('url') ?? exchange.url;
    const chosen = requestId === false ? undefined : chooseRequestId(exchange, context, requestId);
    const trace = requestTrace((name) => exchange.headers[name] as string | undefined);
    const ids = chosen ? { request_id: chosen.id } : {};
    this.unit = new WorkUnit(this, arrivalScope(), trace ? { ...ids, ...trace } : ids);
    if (exchange.method === 'POST' && isGraphQLEndpoint(this.url)) this.rawBody = new RawBody();

    exchange.watch(this, chosen?.header);
    this.unit.open();
    this.begin(options);
  }

  /** A second logger on the same request is closer to the route, so what it says wins. */
  join(context: unknown, framework: Framework<unknown>, options: CheckedOptions): void {
    const isNew = Object.entries(options).some(
      ([key, value]) => Reflect.get(this.options, key) !== value,
    );
    if (this.unit.ended || (!isNew && !this.automatic && framework === this.framework)) return;
    if (this.automatic) this.dropAutomaticOptions(context, options);
    this.context = context;
    this.framework = framework;
    this.options = { ...this.options, ...options };
    this.unit.applyOptions();
    this.begin(options);
  }

  /** canonlog/auto has found a framework. A logger of the application's counts before it. */
  adopt(context: unknown, framework: Framework<unknown>): void {
    if (!this.automatic || this.adopted?.includes(framework)) return;
    this.framework = this.adopted ? nested(this.framework, this.context, framework) : framework;
    this.context = context;
    (this.adopted ??= []).push(framework);
    this.ip = this.ask('ip') ?? this.ip;
  }

  get active(): boolean {
    return this.unit.active;
  }

  run<T>(work: () => T): T {
    return this.unit.active ? work() : runIn(this.unit.scope, work);
  }

  noteUser(): void {
    this.unit.noteUser();
  }

  annotate(fields: object): void {
    this.unit.annotate(fields);
  }

  prefer(choice: Choice): void {
    this.unit.prefer(choice);
  }

  fail(error: unknown, surely = false): boolean {
    if (this.unit.ended) return false;
    this.declared ||= surely;
    const doubtful = !surely && !isError(error);
    if (this.error && !this.recovered && (doubtful || !this.doubtful)) return true;
    const { clientLeft, underWay } = this.exchange;
    if (clientLeft && ECHO_OF_ABORT.test(attempt(undefined, () => errorCode(error)) ?? ''))
      return true;
    this.error = asError(error);
    this.thrown = error;
    this.doubtful = doubtful;
    this.recovered = false;
    this.errorCameFirst = !clientLeft;
    this.errorCameMidway = !clientLeft && underWay;
    return true;
  }

  carries(error: unknown): boolean {
    return !!this.error && Object.is(this.thrown, error);
  }

  recover(): void {
    this.recovered = true;
    this.errorCameFirst = this.errorCameMidway = false;
  }

  route(pattern: string): boolean {
    this.named = pattern;
    return true;
  }

  user(): unknown {
    // This is asked for each line, and so is the last moment to settle the line's id.
    if (this.automatic) this.followSentId();
    const { user = true } = this.options;
    return user === true ? this.ask('user') : user ? askUser(user, this.context) : undefined;
  }

  received(chunk: Chunk): void {
    this.rawBody?.add(chunk);
  }

  sent(chunk: Chunk): void {
    if (this.firstChunk === undefined) {
      this.firstChunk = chunk;
    } else if (this.firstChunk === null) {
      this.body?.add(chunk);
    } else {
      const wanted = this.isServerError() || this.rawBody || holdsGraphQL(this.askParams());
      if (wanted) (this.body = bodyEnds(this.firstChunk)).add(chunk);
      this.firstChunk = null;
    }
  }

  end(): void {
    this.unit.end();
  }

  finish(duration: number, stopped: boolean): Outcome {
    const { exchange, url } = this;
    const { method, status: sent, streamedAt } = exchange;
    const complete = exchange.complete || this.endedByClosing();
    const broken = !complete && this.errorCameFirst;
    const clientLeft = !complete && exchange.clientLeft;
    const status = sent ?? (broken && !clientLeft ? 500 : 499);
    const aborted = !complete && (stopped || !broken || clientLeft);
    if (aborted) this.unit.mark('closed_by', clientLeft ? 'client' : stopped ? 'exit' : 'server');
    if (streamedAt) this.unit.mark('headers_ms', threeDecimals(streamedAt - this.unit.started));
    this.errorCameMidway ||= broken && sent !== undefined;

    if (this.doubtful && complete && status < 400 && !this.errorCameMidway) this.error = undefined;

    const query = url.indexOf('?');
    const path = query < 0 ? url : url.slice(0, query);
    const route = this.findRoute(path);
    if (method !== 'GET' || (query >= 0 && GRAPHQL_QUERY.test(url))) this.readGraphQL(status);
    const error = this.error ?? this.graphql?.error ?? this.readError();
    // A status such as the 207 of a batch does not show that a part of it failed.
    this.declared &&= status < 400 && !this.graphql;
    const failed =
      status >= 500 ||
      !complete ||
      this.errorCameMidway ||
      this.declared ||
      this.graphql?.level === 'error';
    return { method, path, route, status, duration, aborted, error, failed };
  }

  isSkipped(outcome: Outcome): boolean {
    return isSkipped(this.options, this.context, outcome);
  }

  names({ method, route, path }: Outcome): (string | undefined)[] {
    return [`${method} ${route}`, route, `${method} ${path}`, path];
  }

  levelFor({ status, aborted }: Outcome): Level | undefined {
    if (status >= 500 || this.errorCameMidway) return 'error';
    return status >= 400 || aborted || this.declared ? 'warning' : this.graphql?.level;
  }

  plainLine(outcome: Outcome, config: Config): string | undefined {
    const { params = true, headers, omit, rename } = this.options;
    if (params !== true || headers || omit || rename || this.lateMetadata || this.graphql)
      return undefined;
    this.params ??= this.askParams();
    try {
      return plainRequestLine(
        this,
        this.unit,
        outcome,
        this.exchange,
        this.params,
        this.ip,
        config,
      );
    } catch {
      // A getter threw, which the general path knows how to show.
      return undefined;
    }
  }

  input(rules: Rules, outcome: Outcome): Input {
    const { lateMetadata, unit } = this;
    if (lateMetadata) {
      const late = extendLayer(EMPTY_LAYER, attempt('the metadata option', lateMetadata), rules);
      unit.scope.metadata = joinLayers(late, unit.scope.metadata, rules);
    }
    const input = new Input(this.graphql?.rules ?? rules, outcome.path);
    this.params ??= this.askParams();
    input.copyParams(chooseParams(this.params, outcome.route, this.options, this.context, rules));
    return input;
  }

  describe(outcome: Outcome, line: ClosingLine): string {
    return describeRequest(line, outcome, this.exchange, this.params ?? {}, this.ip, this.options);
  }

  /** The application's own logger has come, and nothing of the configuration file's may stay. */
  private dropAutomaticOptions(context: unknown, { requestId }: CheckedOptions): void {
    const { unit, options, automatic: sendId } = this;
    [this.options, this.automatic, unit.held] = [{}, undefined, undefined];
    const { metadata } = unit.scope;
    const given = Object.entries(options.metadata ?? {})
      .filter(([key, value]) => metadata.raw[key] === value)
      .map(([key]) => [key, undefined]);
    if (given.length > 0) unit.scope.metadata = extendLayer(metadata, Object.fromEntries(given));

    if (requestId === undefined && options.requestId === undefined) return;
    sendId?.();
    const chosen =
      requestId === false ? undefined : chooseRequestId(this.exchange, context, requestId);
    sendId?.(chosen?.header);
    const { request_id: _, ...trace } = unit.ids;
    unit.ids = chosen ? { request_id: chosen.id, ...trace } : trace;
  }

  /** All of the application's middleware comes after canonlog/auto, and may send an id of its own. */
  private followSentId(): void {
    const { unit, exchange } = this;
    const { requestId = {} } = this.options;
    const sent = requestId && exchange.responseHeader(requestId.header ?? 'x-request-id');
    if (!sent || sent === unit.ids.request_id) return;
    // One that is not well formed leaves the id as it is.
    const kept = { ...requestId, trust: true, generate: () => unit.ids.request_id };
    unit.ids.request_id = chooseRequestId(exchange, undefined, kept).id;
    unit.applyOptions();
  }

  private begin({ metadata }: CheckedOptions): void {
    this.ip = this.ask('ip') ?? this.ip ?? this.exchange.ip;
    this.unit.noteUser();
    if (!metadata) return;

    const { context } = this;
    let fields: unknown = metadata;
    if (typeof metadata === 'function') {
      // It may need something that later middleware sets, so it gets a second chance at the end.
      const again = (): unknown => metadata(context);
      fields = attempt(undefined, again);
      const whole = attempt(undefined, () =>
        Object.values(fields as object).every((value) => value != null),
      );
      if (!whole) this.lateMetadata = again;
    }
    const { scope } = this.unit;
    scope.metadata = extendLayer(scope.metadata, fields, activeConfig().rules);
  }

  private ask<Part extends keyof Framework<unknown>>(
    part: Part,
  ): ReturnType<Required<Framework<unknown>>[Part]> | undefined {
    try {
      return this.framework[part]?.(this.context) as never;
    } catch (error) {
      reportLimited(`framework ${part}`, `a request's ${part} could not be read`, error);
      return undefined;
    }
  }

  private askParams(): Params {
    const { path, unreached, body, query = parseQuery(this.url) } = this.ask('params') ?? {};
    const { match, rawBody } = this;
    return {
      // The framework's own params are only those of a mount or a catch-all, but may be secret.
      path: match ? match.params : path,
      unreached: match ? [path, ...(unreached ?? [])] : unreached,
      body: rawBody ? rawBody.or(body) : body,
      query,
    };
  }

  private findRoute(path: string): string | undefined {
    const { named, options } = this;
    if (named !== undefined) return (this.match = namedRoute(named, path)).route;
    const route = this.ask('route');
    // A catch-all has a wildcard, or is a regular expression.
    if (options.routes && /^$|[*\\^]/.test(route ?? ''))
      this.match = findRoute(options.routes, path);
    return this.match?.route ?? route;
  }

  /** A client that has all of a download, or enough of an event stream, simply closes. */
  private endedByClosing(): boolean {
    const { exchange } = this;
    if (exchange.status === undefined || this.errorCameFirst || !exchange.clientLeft) return false;
    if (/^text\/event-stream\b/i.test(String(exchange.responseHeader('content-type')))) return true;
    const length =
      exchange.method === 'HEAD' ? 0 : Number(exchange.responseHeader('content-length'));
    return exchange.bytes >= length && exchange.drained;
  }

  private isServerError(): boolean {
    const { exchange } = this;
    if (this.error || (exchange.status ?? 0) < 500) return false;
    return mayExplain(exchange.bytes, exchange.responseHeader('content-type'));
  }

  private readError(): object | undefined {
    if (!this.isServerError()) return undefined;
    return errorInBody(this.responseBody(), this.exchange.responseHeader('content-encoding'));
  }

  private readGraphQL(status: number): void {
    const params = (this.params = this.askParams());
    if (!holdsGraphQL(params)) return;
    const encoding = this.exchange.responseHeader('content-encoding');
    const response = { body: this.responseBody(), encoding, status, threw: !!this.error };
    this.graphql = readOperation(params, this.url, response, activeConfig().rules);
    if (this.graphql) this.unit.mark('graphql', this.graphql.summary);
  }

  private responseBody(): BodyEnds {
    return this.body ?? bodyEnds(this.firstChunk ?? undefined);
  }
}

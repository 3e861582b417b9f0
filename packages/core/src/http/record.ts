import type { Config } from '../config/resolve.js';
import { activeConfig } from '../config/store.js';
import { EMPTY_LAYER, extendLayer, joinLayers } from '../context/layer.js';
import { arrivalScope, runIn } from '../context/scope.js';
import { requestTrace } from '../context/trace.js';
import type { Summary } from '../context/unit.js';
import { snapshotFields } from '../values/snapshot.js';
import { type GraphQLResult, RawBody, holdsGraphQL, readOperation } from '../graphql/line.js';
import { isGraphQLEndpoint } from '../graphql/request.js';
import type { BodyEnds, Chunk } from '../graphql/response.js';
import type { Level } from '../model/level.js';
import { errorCode } from '../output/device.js';
import { newSource } from '../pipeline/source.js';
import { threeDecimals } from '../runtime/clock.js';
import { attempt, reportLimited } from '../runtime/faults.js';
import { Errors } from '../unit/errors.js';
import { Input } from '../unit/input.js';
import type { ClosingLine } from '../unit/line.js';
import { WorkUnit } from '../unit/unit.js';
import { askUser } from '../unit/user.js';
import type { Choice, Work } from '../unit/work.js';
import { isError, isPlain } from '../model/kinds.js';
import type { Rules } from '../secrets/rules.js';
import type { Exchange, ExchangeListener } from './exchange.js';
import type { Framework, Params, RecordedRequest } from './framework.js';
import { chooseParams, describeRequest, isSkipped, learnRequest } from './line.js';
import { type CheckedOptions, type Outcome, REQUEST_FIELDS, boundTo } from './options.js';
import { parseQuery } from './params.js';
import { safePath } from './path.js';
import { plainRequestLine } from './plain-line.js';
import { chooseRequestId } from './request-id.js';
import { bodyEnds, errorInBody, mayExplain } from './response-body.js';
import { type Match, findRoute, namedRoute, withoutWildcards } from './routes.js';

const source = newSource();

/** What a stream or a body parser reports once the client has gone. It explains nothing. */
const ECHO_OF_ABORT = /^(?:ECONNRESET|ECONNABORTED|EPIPE|HPE_\w+|ERR_STREAM_\w+|ERR_HTTP2_\w+)$/;
const GRAPHQL_QUERY = /[?&](?:query|extensions|documentId)\b/;

/** One request, from its arrival to its line. */
export class RequestRecord implements RecordedRequest, ExchangeListener, Work<Outcome> {
  readonly kind = 'request';
  readonly reserved = REQUEST_FIELDS;
  readonly source = source;
  errors: Errors | undefined;

  protected readonly unit: WorkUnit;
  /** The request's id, if it is one that we made. */
  readonly uuid: string | undefined;
  protected ip: string | undefined;
  private readonly url: string;
  /** Set when the `metadata` option could not answer in full at the start. */
  private lateMetadata: (() => unknown) | undefined;
  private named: string | undefined;
  private hasBody = false;

  /** What Express's `next(body)` passes on is no error, unless the request then fails. */
  private doubtful = false;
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
    readonly exchange: Exchange,
    public context: unknown,
    public framework: Framework<unknown>,
    public options: CheckedOptions,
  ) {
    const { requestId } = options;
    this.url = this.ask('url') ?? exchange.url;
    const chosen = requestId === false ? undefined : chooseRequestId(exchange, context, requestId);
    this.uuid = chosen?.isUuid ? chosen.id : undefined;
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
    if (this.unit.ended || (!isNew && framework === this.framework)) return;
    const earlier = context === this.context ? this.options : boundTo(this.context, this.options);
    this.context = context;
    this.framework = framework;
    this.options = { ...earlier, ...options };
    this.unit.applyOptions();
    this.begin(options);
  }

  /** Only on a record of canonlog/auto's, which has found the request's framework. */
  adopt?(context: unknown, framework: Framework<unknown>): void;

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

  fail(error: unknown, declared = false): boolean {
    if (this.unit.ended) return false;
    const { clientLeft, underWay } = this.exchange;
    if (clientLeft && ECHO_OF_ABORT.test(attempt(undefined, () => errorCode(error)) ?? ''))
      return true;
    const doubtful = !declared && !isError(error);
    const givesWay = (this.recovered && !this.errors?.declared) || (this.doubtful && !doubtful);
    if (givesWay || !this.errors) this.errors = new Errors();
    if (!this.errors.add(error, declared)) return true;
    this.doubtful = doubtful;
    this.recovered = false;
    this.errorCameFirst = !clientLeft;
    this.errorCameMidway = !clientLeft && underWay;
    return true;
  }

  carries(error: unknown): boolean {
    return !!this.errors?.has(error);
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

    const path = pathOf(url);
    const route = this.findRoute(path);
    if (method !== 'GET' || (path !== url && GRAPHQL_QUERY.test(url))) this.readGraphQL(status);
    const { graphql, errorCameMidway } = this;
    const succeeded = complete && status < 400 && !errorCameMidway;
    if (this.doubtful && succeeded && !graphql) this.errors = undefined;
    const error = this.errors?.first ?? graphql?.error ?? this.readError();
    // A status such as the 207 of a batch does not show that a part of it failed.
    const failedInPart = succeeded && (!!this.errors?.declared || graphql?.level === 'error');
    const failed = status >= 500 || !complete || errorCameMidway || failedInPart;
    return { method, path, route, status, duration, aborted, error, failed };
  }

  isSkipped(outcome: Outcome): boolean {
    return isSkipped(this.options, this.context, outcome);
  }

  names({ method, route, path }: Outcome): (string | undefined)[] {
    return [`${method} ${route}`, route, `${method} ${path}`, path];
  }

  levelFor({ status, aborted, failed }: Outcome): Level | undefined {
    if (status >= 500 || this.errorCameMidway) return 'error';
    if (status >= 400 || aborted) return 'warning';
    return this.graphql?.level ?? (failed ? 'warning' : undefined);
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

  teach(input: Input): void {
    const { match } = this;
    const path = pathOf(this.url);
    const route = this.findRoute(path);
    const params = this.askParams();
    this.match = match;
    safePath(path, route, params, input);
    input.learn(path);
    // These go first, because a large body ends the search, and many cookies fill what is looked for.
    input.learn(params.query);
    input.learn(this.exchange.headers);
    learnRequest(this.exchange, { body: params.body }, input);
  }

  summary(rules: Rules): Summary {
    const { method } = this.exchange;
    const route = this.findRoute(pathOf(this.url));
    const hidden = safePath(pathOf(this.url), route, this.askParams(), new Input(rules));
    const fields = snapshotFields({ method, path: hidden, route }, rules);
    return {
      name: `${fields.method as string} ${(fields.route ?? fields.path) as string}`,
      fields,
    };
  }

  arrivals(): unknown[] {
    // Express 4 has an empty body until a parser fills it.
    this.hasBody ||= attempt(undefined, () => !isEmpty(this.ask('params')?.body)) ?? false;
    return [this.hasBody, this.named ?? this.ask('route')];
  }

  describe(outcome: Outcome, line: ClosingLine): string {
    return describeRequest(line, outcome, this.exchange, this.params ?? {}, this.ip, this.options);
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

  protected ask<Part extends keyof Framework<unknown>>(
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
      path: match?.route ? { ...withoutWildcards(path, this.ask('route')), ...match.params } : path,
      unreached: match ? [path, ...(unreached ?? []), ...(match.unsure ?? [])] : unreached,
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
    if (this.errors || (exchange.status ?? 0) < 500) return false;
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
    const response = { body: this.responseBody(), encoding, status, threw: !!this.errors };
    this.graphql = readOperation(params, this.url, response, activeConfig().rules);
    if (this.graphql) this.unit.mark('graphql', this.graphql.summary);
  }

  private responseBody(): BodyEnds {
    return this.body ?? bodyEnds(this.firstChunk ?? undefined);
  }
}

function pathOf(url: string): string {
  const query = url.indexOf('?');
  return query < 0 ? url : url.slice(0, query);
}

function isEmpty(body: unknown): boolean {
  return body === undefined || (isPlain(body) && Object.keys(body).length === 0);
}

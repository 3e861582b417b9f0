import { activeConfig } from '../config/store.js';
import { Held } from '../context/held.js';
import { EMPTY_LAYER, type Layer, extendLayer, layerOf } from '../context/layer.js';
import { type Scope, childScope, currentScope, runIn } from '../context/scope.js';
import { type Trace, activeTrace, parseTraceparent } from '../context/trace.js';
import { type Unit, closeUnit, openUnit } from '../context/unit.js';
import { errorCode } from '../output/device.js';
import { monotonicNow, threeDecimals } from '../runtime/clock.js';
import { attempt, reportLimited } from '../runtime/faults.js';
import { asError } from '../values/kinds.js';
import { type Choice, type EndedRequest, finishRequest } from './finish.js';
import type { Framework, Params, RawRequest, RawResponse } from './framework.js';
import { type GraphQLFacts, GraphQLWatch } from '../graphql/line.js';
import { ID_HEADER, chooseRequestId, userIdOf } from './identity.js';
import type { Facts } from './line.js';
import { type CheckedOptions, type Outcome, REQUEST_FIELDS, shapeFields } from './options.js';
import { parseQuery } from './params.js';
import { ResponseWatch } from './response.js';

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
  /** The application has dealt with the error and goes on, so a later one takes its place. */
  recover(): void;
  /** Adds fields to the request line alone. One with a built-in name gets a leading underscore. */
  annotate(fields: object): void;
  /** A route's own choice: no line unless it fails, or a level in place of `info`. */
  prefer(choice: Choice): void;
}

/** What a stream or a body parser reports once the client has gone. It explains nothing. */
const ECHO_OF_ABORT = /^(?:ECONNRESET|ECONNABORTED|EPIPE|HPE_\w+|ERR_STREAM_\w+|ERR_HTTP2_\w+)$/;

function isEchoOfAbort(error: unknown): boolean {
  return ECHO_OF_ABORT.test(attempt(undefined, () => errorCode(error)) ?? '');
}

/** One request, from its arrival to its line. */
export class RequestRecord implements RecordedRequest, Unit, EndedRequest {
  totals: Unit['totals'];
  held: Held | undefined;
  ended = false;
  place = -1;
  readonly scope: Scope;
  choice: Choice | undefined;
  graphql: GraphQLFacts | undefined;
  lateMetadata: (() => unknown) | undefined;

  private readonly started = monotonicNow();
  private readonly method: string;
  private readonly url: string;
  private readonly id: string | undefined;
  private readonly trace: Trace | undefined;
  private readonly watch: ResponseWatch;
  private readonly graphqlWatch: GraphQLWatch;
  private params: Params | undefined;
  private ip: string | undefined;
  private userId: unknown;
  private askingUser = false;
  private ids: Layer | undefined;
  private error: unknown;
  private recovered = false;
  /** Whether the error came while the client was still there, and so is not due to its leaving. */
  private errorCameFirst = false;
  /** Such a response lacks its rest, even if an error handler then ends it in good order. */
  private errorCameMidway = false;
  private extras: Record<string, unknown> | undefined;

  constructor(
    private readonly request: RawRequest,
    response: RawResponse,
    public context: unknown,
    private framework: Framework<unknown>,
    public options: CheckedOptions,
  ) {
    const { requestId } = options;
    this.method = (request as { originalMethod?: string }).originalMethod ?? request.method ?? '';
    this.url = this.ask('url') ?? request.url ?? '';
    this.id = requestId === false ? undefined : chooseRequestId(request, context, requestId);
    this.trace = activeTrace() ?? parseTraceparent(request.headers.traceparent);

    // A scope that the server was started in is passed on, but never that of another request.
    const ambient = currentScope();
    this.scope = childScope(ambient?.unit ? undefined : ambient);
    this.scope.capture = ambient?.capture;
    this.scope.unit = this;

    const { header = ID_HEADER, echo = true } = requestId || {};
    const idHeader = echo && this.id ? ([header, this.id] as const) : undefined;
    this.watch = new ResponseWatch(request, response, this.scope, idHeader, () => this.end(false));
    const params = (): Params => this.askParams();
    this.graphqlWatch = new GraphQLWatch(request, response, this.url, this.watch, params);
    openUnit(this);
    this.begin(options);
  }

  /** A second logger on the same request is closer to the route, so what it says wins. */
  join(context: unknown, framework: Framework<unknown>, options: CheckedOptions): void {
    const isNew = Object.entries(options).some(
      ([key, value]) => Reflect.get(this.options, key) !== value,
    );
    if (!isNew && framework === this.framework) return;
    this.context = context;
    this.framework = framework;
    this.options = { ...this.options, ...options };
    this.ids = undefined;
    this.begin(options);
  }

  get active(): boolean {
    return currentScope()?.unit === this;
  }

  run<T>(work: () => T): T {
    return this.active ? work() : runIn(this.scope, work);
  }

  fail(error: unknown): boolean {
    if (this.ended) return false;
    const { clientLeft } = this.watch;
    if ((this.error && !this.recovered) || (clientLeft && isEchoOfAbort(error))) return true;
    this.error = asError(error);
    this.recovered = false;
    this.errorCameFirst = !clientLeft;
    this.errorCameMidway = !clientLeft && this.watch.underWay;
    return true;
  }

  recover(): void {
    this.recovered = true;
    this.errorCameFirst = this.errorCameMidway = false;
  }

  annotate(fields: object): void {
    const { raw } = extendLayer(EMPTY_LAYER, fields);
    const extras = (this.extras ??= {});
    for (const key of Object.keys(raw))
      extras[REQUEST_FIELDS.has(key) ? `_${key}` : key] = raw[key];
  }

  mark(fields: object): void {
    Object.assign((this.extras ??= {}), fields);
  }

  prefer(choice: Choice): void {
    this.choice = choice;
  }

  abort(): void {
    this.end(true);
  }

  identity(): Layer {
    // A user who signs out during the request is still the one who made it.
    const userId = this.findUser() ?? this.userId;
    if (!this.ids || userId !== this.userId) {
      this.userId = userId;
      const ids: Record<string, unknown> = this.id === undefined ? {} : { request_id: this.id };
      if (userId !== undefined) ids.user_id = userId;
      this.ids = layerOf(shapeFields(Object.assign(ids, this.trace), this.options));
    }
    return this.ids;
  }

  get sampleId(): string | undefined {
    return this.trace?.trace_id ?? this.id;
  }

  get cutShort(): boolean {
    if (this.errorCameMidway) return true;
    return !this.watch.complete && this.errorCameFirst && this.watch.sentStatus !== undefined;
  }

  facts(outcome: Outcome): Facts {
    const { streamedAt, sentStatus, bytes } = this.watch;
    if (streamedAt) this.mark({ headers_ms: threeDecimals(streamedAt - this.started) });
    const bodiless = outcome.method === 'HEAD' || outcome.status === 204 || outcome.status === 304;
    return {
      outcome,
      context: this.context,
      headers: this.request.headers,
      params: this.graphql?.params ?? this.params ?? this.askParams(),
      ip: this.ip,
      bytes: bodiless || sentStatus === undefined ? 0 : bytes,
      extras: this.extras,
    };
  }

  private begin({ metadata, debugOnError }: CheckedOptions): void {
    this.ip = this.ask('ip') ?? this.ip ?? this.request.socket.remoteAddress;
    if (debugOnError) this.held ??= new Held(debugOnError);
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
    this.scope.metadata = extendLayer(this.scope.metadata, fields, activeConfig().rules);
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
    const params = this.ask('params') ?? {};
    const query = params.query === undefined && parseQuery(this.url);
    if (!query) return params;
    return { path: params.path, unreached: params.unreached, body: params.body, query };
  }

  private findUser(): unknown {
    const { user = true } = this.options;
    if (user === false || this.askingUser) return undefined;
    this.askingUser = true;
    // Before authentication has run, `req.auth.sub` is expected to throw.
    const what = this.ended ? 'the user option' : undefined;
    const id = attempt(what, () =>
      userIdOf(user === true ? this.ask('user') : attempt(what, () => user(this.context))),
    );
    this.askingUser = false;
    return id;
  }

  private end(processEnds: boolean): void {
    if (this.ended) return;
    if (this.watch.error) this.fail(this.watch.error);
    this.ended = true;
    closeUnit(this);
    try {
      this.run(() => {
        const outcome = this.outcome(processEnds);
        this.params = this.askParams();
        this.graphql = this.graphqlWatch.finish(this.params, outcome, activeConfig().rules);
        if (this.graphql) this.mark(this.graphql.fields);
        finishRequest(this, this.graphql?.outcome ?? outcome);
      });
    } catch (error) {
      reportLimited('request', "a request's line could not be logged", error);
    }
    this.held?.release(false);
  }

  private outcome(processEnds: boolean): Outcome {
    const { watch, url, error } = this;
    const broken = !watch.complete && this.errorCameFirst;
    const sent = watch.sentStatus;
    const status = sent ?? (broken && !watch.clientLeft ? 500 : 499);
    const query = url.indexOf('?');
    return {
      method: this.method,
      path: query < 0 ? url : url.slice(0, query),
      route: this.ask('route'),
      status,
      duration: monotonicNow() - this.started,
      aborted: !watch.complete && (processEnds || !broken || watch.clientLeft),
      error,
      failed: status >= 500 || !watch.complete || this.errorCameMidway,
    };
  }
}

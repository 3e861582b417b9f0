// The record of a request that canonlog/auto starts, before anything is known of the application.
import { extendLayer } from '../context/layer.js';
import type { Framework, RawRequest, RawResponse, RecordedRequest } from './framework.js';
import { NodeExchange } from './node-exchange.js';
import type { CheckedOptions } from './options.js';
import { RequestRecord } from './record.js';
import { RECORD, recordedRequest } from './recorder.js';
import { chooseRequestId } from './request-id.js';

/** Records a new request until a logger of the application's takes it over. */
export function recordAutomatically(
  request: RawRequest,
  response: RawResponse,
  framework: Framework<RawRequest>,
  options: CheckedOptions,
): RecordedRequest {
  const record = new AutomaticRecord(
    new NodeExchange(request, response),
    request,
    framework,
    options,
  );
  return Object.assign(request, { [RECORD]: record })[RECORD];
}

/** As `recordedRequest`, but nothing if the request has met no logger except canonlog/auto. */
export function claimedRequest(request: RawRequest): RecordedRequest | undefined {
  const record = recordedRequest(request);
  return (record as AutomaticRecord | undefined)?.automatic ? undefined : record;
}

class AutomaticRecord extends RequestRecord {
  /** False once the application's own logger has come. */
  automatic = true;
  private readonly adopted: Framework<unknown>[] = [];

  override adopt(context: unknown, framework: Framework<unknown>): void {
    if (!this.automatic || this.adopted.includes(framework)) return;
    const outermost = this.adopted.push(framework) === 1;
    this.framework = outermost ? framework : nested(this.framework, this.context, framework);
    this.context = context;
    this.ip = this.ask('ip') ?? this.ip;
  }

  override join(context: unknown, framework: Framework<unknown>, options: CheckedOptions): void {
    if (this.automatic && !this.unit.ended) this.dropAutomaticOptions(context, options);
    super.join(context, framework, options);
  }

  /** This is asked for each line, and so is the last moment to settle the line's id. */
  override user(): unknown {
    if (this.automatic) this.followSentId();
    return super.user();
  }

  /** The application's own logger has come, and nothing of the configuration file's may stay. */
  private dropAutomaticOptions(context: unknown, { requestId }: CheckedOptions): void {
    const { unit, options } = this;
    const exchange = this.exchange as NodeExchange;
    [this.options, this.automatic, unit.held] = [{}, false, undefined];
    // So that the logger's framework and options count as new.
    this.framework = {};
    const { metadata } = unit.scope;
    const given = Object.entries(options.metadata ?? {})
      .filter(([key, value]) => metadata.raw[key] === value)
      .map(([key]) => [key, undefined]);
    if (given.length > 0) unit.scope.metadata = extendLayer(metadata, Object.fromEntries(given));

    if (requestId === undefined && options.requestId === undefined) return;
    exchange.replaceId(undefined);
    const chosen = requestId === false ? undefined : chooseRequestId(exchange, context, requestId);
    exchange.replaceId(chosen?.header);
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
}

/**
 * One framework that runs inside another, as Koa or Next.js under an Express mount. The inner one
 * describes the request if it knows a route, and the path params of both are kept from `path`.
 */
function nested(
  outer: Framework<unknown>,
  outerContext: unknown,
  inner: Framework<unknown>,
): Framework<unknown> {
  return {
    user: (context) => inner.user?.(context) ?? outer.user?.(outerContext),
    route: (context) => inner.route?.(context) ?? outer.route?.(outerContext),
    params(context) {
      const both = [inner.params?.(context) ?? {}, outer.params?.(outerContext) ?? {}];
      const [chosen, other] = inner.route?.(context) === undefined ? both.reverse() : both;
      const unreached = both.flatMap((params) => [params.path, ...(params.unreached ?? [])]);
      return { ...chosen, body: chosen?.body ?? other?.body, unreached };
    },
  };
}

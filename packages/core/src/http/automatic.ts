// The record of a request that canonlog/auto starts, before anything is known of the application.
import { extendLayer } from '../context/layer.js';
import type { RawFields } from '../model/event.js';
import type { Framework, RawRequest, RawResponse, RecordedRequest } from './framework.js';
import { NodeExchange } from './node-exchange.js';
import type { CheckedOptions } from './options.js';
import { RequestRecord } from './record.js';
import { RECORD, recordedRequest } from './recorder.js';
import { chooseRequestId, wellFormed } from './request-id.js';
import { RequestWork } from './request.js';

/** Records a new request until a logger of the application's takes it over. */
export function recordAutomatically(
  request: RawRequest,
  response: RawResponse,
  framework: Framework<RawRequest>,
  options: CheckedOptions,
): RecordedRequest {
  const exchange = new NodeExchange(request, response);
  const record = new AutomaticRecord(exchange, request, framework, options, AutomaticWork);
  return Object.assign(request, { [RECORD]: record })[RECORD];
}

/** As `recordedRequest`, but nothing if the request has met no logger except canonlog/auto. */
export function claimedRequest(request: RawRequest): RecordedRequest | undefined {
  const record = recordedRequest(request);
  return (record as AutomaticRecord | undefined)?.automatic ? undefined : record;
}

class AutomaticWork extends RequestWork {
  /** False once the application's own logger has come. */
  automatic = true;

  /** All of the application's middleware comes after canonlog/auto, and may send an id of its own. */
  override get ids(): RawFields {
    const { requestId = {} } = this.options;
    const header = this.automatic && requestId && (requestId.header ?? 'x-request-id');
    const sent = header && this.traffic.responseHeader(header);
    const id = typeof sent === 'number' ? String(sent) : sent;
    if (id !== this.ownIds.request_id && wellFormed(id)) this.setId(id);
    return this.ownIds;
  }

  setId(id: string | undefined): void {
    const { request_id: _, ...trace } = this.ownIds;
    this.ownIds = id ? { request_id: id, ...trace } : trace;
  }
}

class AutomaticRecord extends RequestRecord {
  declare protected readonly request: AutomaticWork;

  get automatic(): boolean {
    return this.request.automatic;
  }

  override adopt(context: unknown, framework: Framework<unknown>): void {
    const { loggers } = this.request;
    if (!this.automatic || !loggers.add(framework, context, this.exchange.currentUrl)) return;
    loggers.context = context;
    if (loggers.options.requestLog) this.offerLog(context);
  }

  override join(...joining: Parameters<RequestRecord['join']>): void {
    if (this.automatic && !this.unit.ended) this.dropOptions(joining[0], joining[2]);
    super.join(...joining);
  }

  /** The application's own logger has come, and nothing of the configuration file's may stay. */
  private dropOptions(context: unknown, { requestId }: CheckedOptions): void {
    const { unit, exchange, request } = this;
    const { options } = request;
    [request.loggers.options, request.automatic] = [{}, false];
    unit.applyOptions();
    const { metadata } = unit.scope;
    const given = Object.entries(options.metadata ?? {})
      .filter(([key, value]) => metadata.raw[key] === value)
      .map(([key]) => [key, undefined]);
    if (given.length > 0) unit.scope.metadata = extendLayer(metadata, Object.fromEntries(given));

    if (requestId === undefined && options.requestId === undefined) return;
    exchange.replaceId?.(undefined);
    const chosen = requestId === false ? undefined : chooseRequestId(exchange, context, requestId);
    exchange.replaceId?.(chosen?.header);
    request.setId(chosen?.id);
    unit.identity();
  }
}

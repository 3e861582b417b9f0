import { ignoreRequestsInFile } from '../config/store.js';
import { isRecord } from '../model/options.js';
import { reportLimited } from '../runtime/faults.js';
import type { Framework, RawRequest, RawResponse, RecordedRequest } from './framework.js';
import { NodeExchange } from './node-exchange.js';
import { type RequestOptions, readRequestOptions } from './options.js';
import { RequestRecord } from './record.js';

/** On the request itself, so that every logger and every copy of core finds the same record. */
export const RECORD: unique symbol = Symbol.for('canonlog.request');

type Marked = { [RECORD]?: RequestRecord };

const NEWER_METHODS = { carries: () => false, noteUser: () => {} };

const UNRECORDED: RecordedRequest = {
  ...NEWER_METHODS,
  active: true,
  run: (work) => work(),
  fail: () => false,
  recover: () => {},
  annotate: () => {},
  prefer: () => {},
};

/** As a plugin's options: it only describes the requests that `recordAutomatically` has started. */
export const AUTOMATIC: RequestOptions<unknown> = Object.freeze({});

/** Starts to record a request, whose line is written when its response ends. It never throws. */
export type Recorder<Context> = (
  request: RawRequest,
  response: RawResponse,
  context: Context,
) => RecordedRequest;

/**
 * The heart of a plugin: timing, ids, outcome, levels, scrubbing and the line itself. It throws if
 * an option is wrong. A request that is recorded twice still gets one line.
 */
export function createRecorder<Context>(
  framework: Framework<Context>,
  options?: RequestOptions<Context>,
): Recorder<Context> {
  // These are a request, Koa's context, and a Fastify application.
  if (isRecord(options) && ('socket' in options || 'addHook' in options)) {
    throw new TypeError('canonlog: give the framework logger(), with its call, and not logger');
  }
  const checked = readRequestOptions(options, 'options');
  if (options !== AUTOMATIC) ignoreRequestsInFile();

  return (request, response, context) => {
    try {
      const known = recordedRequest(request) as RequestRecord | undefined;
      if (options === AUTOMATIC) {
        known?.adopt?.(context, framework);
        return known ?? UNRECORDED;
      }
      if (known) {
        known.join(context, framework, checked);
        return known;
      }
      const record = new RequestRecord(
        new NodeExchange(request, response),
        context,
        framework,
        checked,
      );
      return ((request as Marked)[RECORD] = record);
    } catch (error) {
      reportLimited('recorder', 'a request could not be recorded', error);
      return UNRECORDED;
    }
  };
}

/** The handle on a request that a recorder has seen. */
export function recordedRequest(request: RawRequest): RecordedRequest | undefined {
  const record = (request as Marked | undefined)?.[RECORD];
  // An older copy of core may have made it.
  if (record && !('carries' in (record as object))) Object.assign(record, NEWER_METHODS);
  return record;
}

import { openGateTo } from '../config/store.js';
import { RANK } from '../model/level.js';
import { isRecord } from '../model/options.js';
import { reportLimited } from '../runtime/faults.js';
import type { Framework, RawRequest, RawResponse } from './framework.js';
import { type RequestOptions, readRequestOptions } from './options.js';
import { type RecordedRequest, RequestRecord } from './record.js';
import { prepareForAdditions } from './shape.js';

/** On the request itself, so that every logger and every copy of core finds the same record. */
const RECORD = Symbol.for('canonlog.request');

type Marked = { [RECORD]?: RequestRecord };

const UNRECORDED: RecordedRequest = {
  active: true,
  run: (work) => work(),
  fail: () => false,
  recover: () => {},
  annotate: () => {},
  prefer: () => {},
};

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
  if (checked.debugOnError) openGateTo(RANK.debug);

  return (request, response, context) => {
    try {
      const known = (request as Marked)[RECORD];
      if (known) {
        known.join(context, framework, checked);
        return known;
      }
      prepareForAdditions(request, response);
      const record = new RequestRecord(request, response, context, framework, checked);
      return ((request as Marked)[RECORD] = record);
    } catch (error) {
      reportLimited('recorder', 'a request could not be recorded', error);
      return UNRECORDED;
    }
  };
}

/** The handle on a request that a recorder has seen. */
export function recordedRequest(request: RawRequest): RecordedRequest | undefined {
  return (request as Marked | undefined)?.[RECORD];
}

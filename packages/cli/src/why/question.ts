// What `why` can be asked, and which fields are no answer to each question.
import { usageFailure } from '../failure.js';
import { parseCondition } from '../filter.js';
import { hasFailed, type Work } from '../tally/work.js';

export interface Question {
  /** As it was asked: `failed`, `slow` or the condition. */
  text: string;
  /** Undefined for `slow`, which is known only when all of a route's requests are. */
  selects: ((work: Work) => boolean) | undefined;
  /** Whether a field only repeats the question. */
  restates(field: string): boolean;
}

/** Each is new on every line, follows from other fields, is a marker, or is shown in a part of its own. */
const NEVER =
  /^(?:time|level|msg|request_id|task_id|span_id|sample_rate|debug_dropped|calls|error\.stack|blocked_by|blocking_at|res|req\.remotePort|insertId|receiveTimestamp)(?:\.|$)|_truncated$/;
const FAILURE =
  /^(?:status|error|later_errors|failed|last_attempt|aborted|closed_by|(?:graphql|rpc)\.(?:errors?|error_count))(?:\.|$)/;
/** An error page has a size of its own, and a failure takes its own time, as long as a timeout or no time at all. */
const WITH_FAILURE = /^(?:bytes|slow|duration_ms|headers_ms)$/;
const SLOWNESS = /^(?:slow|[^.]*_ms)$/;
const TARGET = /^(?:route|path)$/;
const OPERATION =
  /^(?:route|path|method|(?:graphql|rpc)\.\w+|params\.(?:query|operationName|method|params\.name))$/;

/** Whether two fields tell of the same thing: how a request failed, or what it asked for. */
export function areOneFact(field: string, other: string): boolean {
  return [FAILURE, OPERATION].some((kind) => kind.test(field) && kind.test(other));
}

/**
 * What a request cost or gave. These mostly follow from a cause, so they are listed after it, and
 * only when high: that a request which failed early did little is no finding.
 */
export function isMeasurement(field: string): boolean {
  return /^(?:bytes|[^.]*_ms|(?:db|cache|http)_count|db_unreleased)$/.test(field);
}

export const FAILED: Question = {
  text: 'failed',
  selects: hasFailed,
  restates: (field) => NEVER.test(field) || FAILURE.test(field) || WITH_FAILURE.test(field),
};

export const SLOW: Question = {
  text: 'slow',
  selects: undefined,
  restates: (field) => NEVER.test(field) || SLOWNESS.test(field),
};

export function parseQuestion(text: string | undefined): Question {
  if (text === 'failed') return FAILED;
  if (text === 'slow') return SLOW;
  if (text === undefined || !/[=<>~]/.test(text)) {
    throw usageFailure(
      `why needs a question before the files: failed, slow, or a condition in quotes such as 'status>=400'`,
    );
  }
  const { field: asked, test } = parseCondition(text, 'why');
  const alike = [FAILURE, SLOWNESS, TARGET].filter((kind) => kind.test(asked));
  if (asked === 'level' || asked === 'msg') alike.push(FAILURE);
  if (alike.includes(FAILURE)) alike.push(WITH_FAILURE);
  return {
    text,
    selects: (work) => test(work.line),
    restates: (field) =>
      NEVER.test(field) ||
      `${field}.`.startsWith(`${asked}.`) ||
      // That slow queries go with slow requests is an answer, but not that slow requests do.
      alike.some((kind) =>
        (kind === SLOWNESS ? /^(?:slow|duration_ms|headers_ms)$/ : kind).test(field),
      ),
  };
}

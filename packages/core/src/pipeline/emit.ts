// From a log call that has passed the gate to an event.
import type { Config } from '../config/resolve.js';
import { activeConfig } from '../config/store.js';
import { type Scope, currentScope } from '../context/scope.js';
import { activeTrace } from '../context/trace.js';
import {
  type Caller,
  type Fields,
  type LogEvent,
  NO_FIELDS,
  deepFreeze,
  underscored,
  withoutKeysOf,
} from '../model/event.js';
import { LEVELS, type Level, RANK } from '../model/level.js';
import { shared } from '../model/shared.js';
import { preciseNow } from '../runtime/clock.js';
import { attempt, reportLimited } from '../runtime/faults.js';
import { read } from '../model/kinds.js';
import type { Rules } from '../secrets/rules.js';
import { type Scrubbing, snapshotField, snapshotFields } from '../values/snapshot.js';
import type { Finder } from '../secrets/spans.js';
import { type Content, readArguments, takeStamp } from './arguments.js';
import { findCaller } from './caller.js';
import { isTime } from './chain.js';
import { dispatch } from './dispatch.js';
import { type CallOptions, type Source, metadataOf, rulesOf, thresholdOf } from './source.js';

/** A getter, filter or format may log, but one that always does must not recurse for ever. */
const DEEPEST = 3;
const nesting = shared('nesting', () => ({ depth: 0 }));

/** What becomes of a call: written now, held in case its request fails, or nothing. */
export function decideCall(
  source: Source,
  rank: number,
  scope: Scope | undefined,
  config: Config,
): 'write' | 'hold' | undefined {
  if (rank < config.handlerRank && !scope?.capture) return undefined;
  const threshold = thresholdOf(source, scope, config);
  if (rank >= threshold) return 'write';
  return scope?.unit?.held?.open && !scope.unit.ended && threshold < RANK.none ? 'hold' : undefined;
}

/** Logs one call. It never throws. */
export function emit(source: Source, rank: number, ...args: unknown[]): void {
  nesting.depth++;
  try {
    const config = activeConfig();
    const scope = currentScope();
    const decision = decideCall(source, rank, scope, config);
    if (!decision) return;
    if (nesting.depth > DEEPEST) {
      return reportLimited(
        'nesting',
        'a line was dropped: logging it led to more logging, in a loop',
      );
    }
    const caller = takeStamp(args) ?? (config.findsCaller ? findCaller(emit, 1) : undefined);
    const content = readArguments(args, rank >= RANK.error, rulesOf(source, config));
    const event = createEvent(source, LEVELS[rank] as Level, content, caller, scope, config);
    if (decision === 'write') dispatch(event, scope, config);
    else scope?.unit?.held?.add(event);
  } catch (error) {
    reportLimited('emit', 'a line could not be logged', error);
  } finally {
    nesting.depth--;
  }
}

export function now(config: Config): number {
  return config.microseconds ? preciseNow() : Date.now();
}

function createEvent(
  source: Source,
  level: Level,
  content: Content,
  caller: Caller | undefined,
  scope: Scope | undefined,
  config: Config,
): LogEvent {
  const rules = rulesOf(source, config);
  let metadata = metadataOf(source, scope, config);
  const unit = scope?.unit;
  let find: Finder | undefined;
  let asked = !unit;
  const findInErrors = (): Finder | undefined => {
    if (!asked) [asked, find] = [true, unit?.findSecrets?.(config.rules)];
    return find;
  };
  if (unit && tellsOfError(level, content)) findInErrors();
  let fields = fieldsOf(content, rules, find, unit && findInErrors);
  if (unit) {
    const key = unit.idKey ?? 'request_id';
    if (scope.merged?.identity[key] !== undefined) fields = besideId(key, fields, metadata);
    if (unit.ended || unit.late) metadata = { ...metadata, after_end: true };
  }
  const trace = activeTrace();
  if (trace || caller) metadata = { ...metadata, ...trace, ...(caller && { caller }) };

  const { message } = content;
  const event: LogEvent = {
    level,
    time: now(config),
    message: message === undefined ? message : rules.text(message, rules.limits.message, find),
    fields,
    metadata: fields === NO_FIELDS ? metadata : withoutKeysOf(fields, metadata),
  };
  return source.call ? withCallOptions(event, source.call, rules) : event;
}

/**
 * Errors quote their input, so such a line is searched for the secrets of its request. No other is,
 * or a client could blank out a line of an audit by sending its words as a password. An error under
 * another name is found only as the fields are copied, and then it and the message are searched.
 */
function tellsOfError(level: Level, { error, fields }: Content): boolean {
  if (error !== undefined || RANK[level] >= RANK.error) return true;
  return !!fields && !!(read(fields, 'err') || read(fields, 'error'));
}

function fieldsOf(
  { fields: given, error }: Content,
  rules: Rules,
  find?: Finder,
  findInErrors?: Scrubbing['findInErrors'],
): Fields {
  const budget = 2 * rules.limits.line;
  const fields = given ? snapshotFields(given, rules, { budget, find, findInErrors }) : NO_FIELDS;
  if (error === undefined) return fields;
  const shown = snapshotField('error', error, rules, undefined, { budget, find }) ?? null;
  if (!given) return { error: shown };
  return {
    ...fields,
    ...(fields.error !== undefined && { [underscored('error', fields)]: fields.error }),
    error: shown,
  };
}

/** Another service's `request_id` must not cut a line off from its own request. */
function besideId(key: string, fields: Fields, metadata: Fields): Fields {
  if (!Object.hasOwn(fields, key) || fields[key] === metadata[key]) return fields;
  const { [key]: other = null, ...rest } = fields;
  return { ...rest, [underscored(key, rest)]: other };
}

function withCallOptions(event: LogEvent, call: CallOptions, rules: Rules): LogEvent {
  const { text, color } = call;
  const time = Number(call.time);
  let { message } = event;
  if (text && message === undefined) {
    const made = attempt("a report's text function", () => text(deepFreeze(event.fields)));
    if (typeof made === 'string') message = rules.text(made, rules.limits.message);
  }
  return { ...event, time: isTime(time) ? time : event.time, message, color };
}

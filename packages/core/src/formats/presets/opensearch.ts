// Lines for an index without a template. There the first value fixes a field's type, an index takes
// 1,000 fields, and a line that does not fit is refused whole. So here a field's name fixes its type,
// names are counted, and all else is JSON text.
import { type Fields, type Value, isFields, isList } from '../../model/event.js';
import { wordSet } from '../../secrets/key-words.js';
import { encode } from '../encode.js';
import { type Preset, asId, asInteger } from './unclaimed.js';

/** canonlog's own fields, which always have a place in the index. */
const OWN = wordSet(`
  request_id user_id trace_id span_id trace_flags task task_id parent_task_id connection_id namespace
  module service app version env host pid thread method path route status aborted closed_by failed
  slow duration_ms headers_ms queue_ms ip user_agent bytes request_bytes sample_rate debug_dropped
  after_end dropped controller action db_ms db_count db_wait_ms db_held_ms db_unreleased cache_ms
  cache_count http_ms http_count blocked_ms blocked_by blocking_ms blocking_at queue job_id attempt
  last_attempt postponed messages reason code running_ms waiting_for stall_ms gc_ms heap_mb heap_limit_mb
  ongoing shutdown suppressed`);

/** canonlog's objects, and those of their members that are fields of the index. */
const OBJECTS = new Map([
  ['error', wordSet('type message code stack')],
  ['calls', wordSet('kind name count ms errors status repeated at')],
  ['graphql', wordSet('type name error_count')],
  ['rpc', wordSet('method tool')],
  ['caller', wordSet('file line function')],
]);

/** Clients choose the names and types in these. */
const JSON_TEXT = wordSet('params headers later_errors');

const INTEGER =
  /(?:canonlog|status|pid|thread|attempt|messages|line|errors|db_unreleased|suppressed|(?:\w*_)?(?:count|bytes|dropped))/;
const INTEGER_NAME = new RegExp(`^${INTEGER.source}$`);
const DECIMAL_NAME = /(?:^|_)m[sb]$|^sample_rate$/;
const FLAG_NAME =
  /^(?:aborted|failed|slow|after_end|last_attempt|postponed|repeated|ongoing|shutdown)$/;
const ID_NAME = /(?:^|_)id$|[a-z]I[dD]$|^(?:code|version)$/;

const SIMPLE_NAME = /^(?!__proto__)\w{1,48}$/;
/** The preset's own names, and the engines', which begin with an underscore. */
const TAKEN_NAME = /^_|^(?:level|msg|canonlog|text|num|bool|other)$/;

/** How many names of the application's get a field. Names with digits are mostly made from data. */
const WORDED = { names: new Set<string>(), most: 100 };
const NUMBERED = { names: new Set<string>(), most: 20 };

function hasRoomFor(field: string): boolean {
  const { names, most } = /\d/.test(field) ? NUMBERED : WORDED;
  if (names.size < most) names.add(field);
  return names.has(field);
}

/** What an index would take for a date. A space after it makes it text. */
const DATE = /^(?![+-]?\d+$)[+-]?\d{4,10}(?:[-/]\d\d){0,2}(?:T|$| \d)/;

function undated(value: Value): Value {
  return typeof value === 'string' && DATE.test(value) ? `${value} ` : value;
}

/** The object that holds such a value if its name has another type. Larger numbers overflow a field. */
function groupOf(value: Value): 'text' | 'num' | 'bool' | undefined {
  if (typeof value === 'string') return 'text';
  if (typeof value === 'boolean') return 'bool';
  return typeof value === 'number' && Math.abs(value) < 2 ** 62 ? 'num' : undefined;
}

/** The value with the type that its name has, or undefined if it cannot have that type. */
function typed(name: string, value: Value): Value | undefined {
  if (JSON_TEXT.has(name)) return JSON.stringify(value);
  const members = OBJECTS.get(name);
  if (members && name === 'calls') {
    const isGroups = isList(value) && value.every(isFields);
    return isGroups ? value.map((group) => withMembers(group, members)) : undefined;
  }
  if (members) return isFields(value) ? withMembers(value, members) : undefined;
  if (INTEGER_NAME.test(name)) return asInteger(value);
  if (ID_NAME.test(name) && typeof value === 'number') return asId(value);
  const wanted = DECIMAL_NAME.test(name) ? 'num' : FLAG_NAME.test(name) ? 'bool' : 'text';
  return groupOf(value) === wanted ? undated(value) : undefined;
}

function withMembers(source: Fields, members: ReadonlySet<string>): Fields {
  const result: Record<string, Value> = {};
  const other: [string, Value][] = [];
  for (const [name, value] of Object.entries(source)) {
    const member = members.has(name) ? typed(name, value) : undefined;
    if (member === undefined) other.push([name, value]);
    else result[name] = member;
  }
  return withOther(result, other);
}

function withOther(fields: Fields, other: readonly [string, Value][]): Fields {
  if (other.length === 0) return fields;
  return { ...fields, other: JSON.stringify(Object.fromEntries(other)) };
}

export const opensearch: Preset = ({ level, message, metadata, fields }, time) => {
  const line: Record<string, Value> = { '@timestamp': time, level };
  if (message !== undefined) line.msg = undated(message);
  line.canonlog = 1;
  const other: [string, Value][] = [];

  for (const [name, value] of Object.entries({ ...metadata, ...fields })) {
    const isSimple = SIMPLE_NAME.test(name);
    const field = isSimple && !TAKEN_NAME.test(name) ? typed(name, value) : undefined;
    const group = isSimple && field === undefined ? groupOf(value) : undefined;
    const isOwn = OWN.has(name) || OBJECTS.has(name) || JSON_TEXT.has(name);
    if (field !== undefined && (isOwn || hasRoomFor(name))) line[name] = field;
    else if (group && hasRoomFor(`${group}.${name}`)) {
      line[group] = { ...(line[group] as Fields), [name]: undated(value) };
    } else other.push([name, value]);
  }
  return withOther(line, other);
};

/** Inside a string a quote follows a backslash, so this matches only a key and its whole number. */
const WHOLE_DECIMAL = new RegExp(`":(?<=\\w":)(?<!"${INTEGER.source}":)-?\\d+(?=[,}])`, 'g');

/** Writes 2 as 2.0. A field whose first value is whole would cut the fraction off every later one. */
export function encodeWithFractions(line: Value): string {
  return encode(line).replace(WHOLE_DECIMAL, '$&.0');
}

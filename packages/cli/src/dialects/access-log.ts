// Access logs: the common and combined formats of morgan, nginx and Apache, and morgan's short ones.
import { stripVTControlCharacters } from 'node:util';
import type { Fields } from '../line/entry.js';
import { toTime } from './fields.js';
import { METHODS, requestFields } from './request.js';

const MAX_LENGTH = 32_768;

/** All of the formats have this in the middle. */
const REQUEST = new RegExp(
  String.raw`(?<=^|[ "])(${METHODS}) (/\S*|https?://\S+)(?: HTTP/[\d.]+)?"? (\d{3}|-)(?= |$)`,
);
/** Before it stand the client, the user and the time, or in `short` only the first two. */
const COMMON_HEAD = /(?<=^| )(\S+) \S+ (\S+) \[(\d\d)\/(\w{3})\/(\d{4}):(\S+ \S+)\] "$/;
const SHORT_HEAD = /(?<=^| )([\da-f]*[.:][\da-f.:]*\d) (\S+) $/;
/** After it stand the size, the referrer and the user agent, or else the size and the duration. */
const COMMON_TAIL = /^ (\d+|-)(?: "(.*?)" "(.*?)(?<!\\)"(?= |$))?(.*)/;
const SHORT_TAIL = /^(?: (\d+|-))?(?: -)? ([\d.]+|-) ?ms(?: - (\d+|-))?$/;
/** What people add to the common format: morgan's `:response-time ms`, or nginx's seconds. */
const ADDED_DURATION = / (?:(\d[\d.]*) ?ms|(?:rt|request_time)=(\d[\d.]*))(?= |$)/;

/** Returns the fields of a request, and the text that stands before them. */
export function fromAccessLine(line: string): { prefix: string; fields: Fields } | undefined {
  if (line.length > MAX_LENGTH) return undefined;
  const text = stripVTControlCharacters(line).trimEnd();
  const request = REQUEST.exec(text);
  // Lines that end in CR alone come here as one, which must not pass for the first of them.
  if (!request || text.includes('\r')) return undefined;
  const [middle, method, url, status] = request;
  const [before, after] = [text.slice(0, request.index), text.slice(request.index + middle.length)];

  const common = COMMON_HEAD.exec(before);
  const tail = common ? commonTail(after) : shortTail(after);
  if (!tail) return undefined;
  const head = common ?? SHORT_HEAD.exec(before);
  const [, ip, user, day, month, year, clock] = head ?? [];
  const fields = requestFields({
    time: toTime(Date.parse(`${day} ${month} ${year} ${clock}`)),
    method: method!,
    url: url!,
    status: amount(status),
    user_id: given(user),
    ip: given(ip),
    ...tail,
  });
  return { prefix: before.slice(0, head?.index), fields };
}

function commonTail(text: string): Fields | undefined {
  const [, bytes, referer, agent, added] = COMMON_TAIL.exec(text) ?? [];
  if (added === undefined) return undefined;
  const [, ms, seconds] = ADDED_DURATION.exec(added) ?? [];
  const extra = added.replace(ADDED_DURATION, '').trim();
  return {
    duration_ms: amount(ms ?? (seconds && `${seconds}e3`)),
    user_agent: given(agent),
    bytes: amount(bytes),
    headers: given(referer) && { referer },
    extra: /^[-" ]*$/.test(extra) ? undefined : extra,
  };
}

function shortTail(text: string): Fields | undefined {
  const [matched, bytes, ms, bytesInDev] = SHORT_TAIL.exec(text) ?? [];
  return matched ? { duration_ms: amount(ms), bytes: amount(bytes ?? bytesInDev) } : undefined;
}

/** A hyphen stands for what is unknown. */
function given(text: string | undefined): string | undefined {
  return text === '-' || text === '' ? undefined : text;
}

function amount(text: string | undefined): number | undefined {
  return Number.isNaN(Number(text)) ? undefined : Number(text);
}

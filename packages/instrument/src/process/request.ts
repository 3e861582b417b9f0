// A request's size, and its wait before it reached this process.
import type { Unit } from '@canonlog/core/internal';
import { type LineFields, rounded } from './stalls.js';

type Traffic = NonNullable<Unit['traffic']>;

/** No proxy waits this long. Any client can send the header, and clocks can be wrong. */
const LONGEST_WAIT_MS = 300_000;

/** A start that is this little ahead of us is due to the two clocks, and means no wait. */
const SKEW_MS = 1000;

/** As `t=1798286400.123`. Apache adds other figures, and each proxy of a chain may add its own. */
const START = /^\s{0,8}(?:t=)?(\d{10,19}(?:\.\d{1,9})?)(?:$|[\s,;])/;

/** Undefined for a request that has neither, as most have. `age` is in milliseconds. */
export function requestFields({ headers, received }: Traffic, age: number): LineFields | undefined {
  const [length, start] = [headers['content-length'], headers['x-request-start']];
  if (length === undefined && start === undefined && !received) return undefined;
  const fields: LineFields = {};
  // The declared length comes first, since a body that is refused for its size is never read.
  const bytes = Number(length) || received;
  if (bytes && bytes > 0 && Number.isSafeInteger(bytes)) fields.request_bytes = bytes;
  const wait = start === undefined ? NaN : Date.now() - age - sentAt(String(start));
  if (wait > -SKEW_MS && wait <= LONGEST_WAIT_MS) fields.queue_ms = rounded(Math.max(wait, 0));
  return fields;
}

/** nginx counts seconds, Heroku milliseconds, Apache microseconds, and some nanoseconds. */
function sentAt(header: string): number {
  let time = Number(START.exec(header)?.[1]) * 1000;
  while (time > 1e13) time /= 1000;
  return time;
}

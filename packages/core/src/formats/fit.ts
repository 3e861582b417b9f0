import { stripVTControlCharacters } from 'node:util';
import type { LogEvent } from '../model/event.js';
import { shrinkEvent, sizeOf } from '../values/shrink.js';
import { TRUNCATED, fits, firstBytes } from '../model/text.js';

const MOST_TRIES = 10;

/**
 * A line of at most `bytes` for an event whose `line` is longer. Cutting a line would break its
 * syntax, so this looks for a smaller event that fits. Undefined means that not even the smallest does.
 */
export function shrunkLine(
  write: (event: LogEvent) => string,
  event: LogEvent,
  line: string,
  bytes: number,
): string | undefined {
  let best: string | undefined;
  let size = Buffer.byteLength(line);
  // The room for the event is measured as JSON, and a format may need far more than that, or less.
  let enough = 0;
  let tooMuch = sizeOf([event.message ?? '', event.metadata, event.fields]);
  let slack = 0.97;

  for (let tries = 1; tries <= MOST_TRIES && tooMuch > enough; tries++, slack *= slack) {
    const guess = best === undefined ? (tooMuch * slack * bytes) / size : (enough + tooMuch) / 2;
    const room = Math.floor(guess);
    const shrunk = write(shrinkEvent(event, room));
    size = Buffer.byteLength(shrunk);
    if (size > bytes) {
      tooMuch = room;
    } else {
      [best, enough] = [shrunk, room];
      if (size >= bytes * 0.75) break;
    }
  }
  return best;
}

/** The last resort for text. Colours go, since the cut could leave one switched on. */
export function cutLine(line: string, bytes: number): string {
  const plain = stripVTControlCharacters(line);
  if (fits(plain, bytes)) return plain;
  return `${firstBytes(plain, bytes - TRUNCATED.length - 1).trimEnd()} ${TRUNCATED}`;
}

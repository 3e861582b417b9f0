// Makes scrubbed data fit a number of bytes, measured as JSON. Small values stay whole, the large
// ones share what is left, and every cut is marked.
import {
  type Fields,
  type LogEvent,
  type Value,
  isFields,
  isList,
  withoutKeysOf,
} from '../model/event.js';
import { TRUNCATED, TRUNCATED_KEY, firstBytes } from './text.js';

/** Room for any marker, and so the least that a value can be given. */
const LEAST = 40;

export function sizeOf(value: Value): number {
  return Buffer.byteLength(JSON.stringify(value));
}

/** The message and the metadata come first, but leave room for a request's own small fields. */
export function shrinkEvent(event: LogEvent, room: number): LogEvent {
  const { message, metadata, fields } = event;
  const forFields = Math.min(sizeOf(fields), Math.floor(room / (event.kind ? 3 : 8)));
  const sizes = [sizeOf(message ?? ''), sizeOf(metadata)];
  const share = fairShare(sizes, room - forFields);
  const left = sizes.reduce((rest, size) => rest - Math.min(size, share), room);
  const shrunk = shrinkFields(fields, left);
  return {
    ...event,
    message: message === undefined ? message : shrinkText(message, share),
    // Both may now have the mark.
    metadata: withoutKeysOf(shrunk, shrinkFields(metadata, share)),
    fields: shrunk,
  };
}

export function shrink(value: Value, room: number): Value {
  if (typeof value === 'string') return shrinkText(value, room);
  if (isList(value)) return shrinkList(value, room);
  return isFields(value) ? shrinkFields(value, room) : value;
}

function shrinkText(text: string, room: number): string {
  let cut = text;
  let size = sizeOf(cut);
  if (size <= room) return text;
  const target = Math.max(room - TRUNCATED.length - 1, 2);
  // Escapes make JSON longer than the text, by a factor that only measuring tells.
  for (; size > target; size = sizeOf(cut)) {
    cut = firstBytes(cut, Math.floor((Buffer.byteLength(cut) * target) / size));
  }
  return `${cut} ${TRUNCATED}`;
}

function shrinkList(list: readonly Value[], room: number): readonly Value[] {
  if (sizeOf(list) <= room) return list;
  const kept: Value[] = [];
  let left = room - sizeOf([TRUNCATED]);
  for (const item of list) {
    if (left < LEAST) return [...kept, TRUNCATED];
    const shrunk = shrink(item, left - 1);
    kept.push(shrunk);
    left -= sizeOf(shrunk) + 1;
  }
  return kept;
}

function shrinkFields(fields: Fields, room: number): Fields {
  if (sizeOf(fields) <= room) return fields;
  const entries = Object.entries(fields);
  const sizes: number[] = [];
  let forValues = room - sizeOf({ [TRUNCATED_KEY]: true });
  let needed = 0;
  for (const [key, value] of entries) {
    const [keySize, size] = [sizeOf(key) + 2, sizeOf(value)];
    needed += Math.min(size, LEAST);
    if (needed > forValues - keySize) break;
    forValues -= keySize;
    sizes.push(size);
  }

  const share = fairShare(sizes, forValues);
  const kept = entries.slice(0, sizes.length).map(([key, value]) => [key, shrink(value, share)]);
  if (kept.length < entries.length) kept.push([TRUNCATED_KEY, true]);
  return Object.fromEntries(kept) as Fields;
}

/** The largest cap on each of `sizes` that keeps their sum within `room`. */
function fairShare(sizes: readonly number[], room: number): number {
  let left = room;
  let count = sizes.length;
  for (const size of sizes.toSorted((a, b) => a - b)) {
    if (size * count > left) return Math.floor(left / count);
    left -= size;
    count--;
  }
  return room;
}

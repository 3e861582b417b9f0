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
import { TRUNCATED, TRUNCATED_KEY, firstBytes } from '../model/text.js';
import { asCut, isCut, markIfCut } from './cut-lists.js';

/** Room for any marker, and so the least that a value can be given. */
const LEAST = 40;

export function sizeOf(value: Value): number {
  return Buffer.byteLength(JSON.stringify(value));
}

/** The message and the metadata come first, but leave room for a request's own small fields. */
export function shrinkEvent(event: LogEvent, room: number): LogEvent {
  const { message, metadata, fields } = event;
  const fieldsSize = sizeOf(fields);
  const forFields = Math.min(fieldsSize, Math.floor(room / (event.kind ? 3 : 8)));
  const sizes = [sizeOf(message ?? ''), sizeOf(metadata)];
  const share = fairShare(sizes, room - forFields);
  const left = sizes.reduce((rest, size) => rest - Math.min(size, share), room);
  const shrunk = shrink(fields, left, fieldsSize) as Fields;
  return {
    ...event,
    message: message === undefined ? message : shrinkText(message, share),
    // Both may now have the mark.
    metadata: withoutKeysOf(shrunk, shrink(metadata, share, sizes[1]) as Fields),
    fields: shrunk,
  };
}

export function shrink(value: Value, room: number, size: number = sizeOf(value)): Value {
  if (size <= room) return value;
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
  const kept: Value[] = [];
  let left = room - sizeOf([]);
  for (const item of list) {
    if (left < LEAST) return asCut(kept);
    const size = sizeOf(item);
    const shrunk = shrink(item, left - 1, size);
    kept.push(shrunk);
    left -= (shrunk === item ? size : sizeOf(shrunk)) + 1;
  }
  return isCut(list) || kept.some(isCut) ? asCut(kept) : kept;
}

function shrinkFields(fields: Fields, room: number): Fields {
  const entries = Object.entries(fields);
  const sizes: number[] = [];
  let forValues = room - sizeOf({ [TRUNCATED_KEY]: true });
  let needed = 0;
  for (const [key, value] of entries) {
    const markSize = isList(value) ? sizeOf({ [key + TRUNCATED_KEY]: true }) : 0;
    const [keySize, size] = [sizeOf(key) + 2 + markSize, sizeOf(value)];
    needed += Math.min(size, LEAST);
    if (needed > forValues - keySize) break;
    forValues -= keySize;
    sizes.push(size);
  }

  const share = fairShare(sizes, forValues);
  const kept: Record<string, Value> = {};
  for (const [at, [key, value]] of entries.slice(0, sizes.length).entries()) {
    kept[key] = shrink(value, share, sizes[at]);
    markIfCut(kept, key);
  }
  if (sizes.length < entries.length) kept[TRUNCATED_KEY] = true;
  return kept;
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

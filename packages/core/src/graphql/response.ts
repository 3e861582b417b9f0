// Reads the errors of a GraphQL or JSON-RPC response. Servers put them first or last, so its two ends suffice.
import type { RawFields } from '../model/event.js';
import { attempt } from '../runtime/faults.js';
import { isPlain } from '../model/kinds.js';
import { TRUNCATED } from '../model/text.js';
import { parseJson } from './request.js';

export type Chunk = string | Uint8Array;

/** Bytes that are read at each end. */
const WINDOW = 32_768;
/** Bytes that a compressed response may grow to. */
const MOST_INFLATED = 1_000_000;

const KEY = '"errors"';
const JSON_TOKEN = /"(?:[^"\\]|\\[^])*"?|[[\]{}]/g;

/** The start and the end of a body. */
export class BodyEnds {
  head: Buffer = Buffer.alloc(0);
  /** What came after the head, or the last of it. */
  tail: Buffer = this.head;
  /** Whether something between the two was left out. */
  gap = false;

  add(chunk: Chunk): void {
    const room = Math.max(WINDOW - this.head.length, 0);
    if (room > 0) this.head = Buffer.concat([this.head, bytesOf(chunk, 0, room)]);
    if (chunk.length <= room) return;
    const from = Math.max(room, chunk.length - WINDOW);
    const tail = Buffer.concat([this.tail, bytesOf(chunk, from, chunk.length)]);
    this.gap ||= from > room || tail.length > WINDOW;
    this.tail = tail.subarray(-WINDOW);
  }
}

function bytesOf(chunk: Chunk, from: number, to: number): Uint8Array {
  return typeof chunk === 'string' ? Buffer.from(chunk.slice(from, to)) : chunk.subarray(from, to);
}

/** The body's text, or its first and last part. */
export function readEnds(body: BodyEnds, encoding: unknown): { start: Buffer; end?: Buffer } {
  const { head, tail, gap } = encoding ? inflate(body, encoding) : body;
  return gap ? { start: head, end: tail } : { start: Buffer.concat([head, tail]) };
}

export function responseErrors(body: BodyEnds, encoding: unknown): RawFields[] {
  const { start, end } = readEnds(body, encoding);
  const errors = objectsUnder(KEY, 2, start);
  return errors.length === 0 && end ? errorsAtEnd(end) : errors;
}

/** The ends of a compressed body's text, from as much of its start as was kept. */
function inflate({ head }: BodyEnds, encoding: unknown): BodyEnds {
  const { brotliDecompressSync, constants, unzipSync } = process.getBuiltinModule('node:zlib');
  const [decompress, finishFlush] =
    encoding === 'br'
      ? [brotliDecompressSync, constants.BROTLI_OPERATION_FLUSH]
      : [unzipSync, constants.Z_SYNC_FLUSH];
  const options = { finishFlush, maxOutputLength: MOST_INFLATED };
  const plain = new BodyEnds();
  const inflated = (bytes: Buffer): Buffer | undefined =>
    attempt(undefined, () => decompress(bytes, options));
  plain.add(inflated(head) ?? inflated(head.subarray(0, 1024)) ?? head);
  return plain;
}

/**
 * The objects that lie `levels` deep under a top-level key, as far as the text goes. The text is one
 * result, a batch of them, or a stream of events that each hold one.
 */
export function objectsUnder(wanted: string, levels: number, bytes: Buffer): RawFields[] {
  if (!bytes.includes(wanted)) return [];
  // An event's data may be spread over several lines.
  const text = bytes.toString().replaceAll('\ndata:', '\n');
  const found: unknown[] = [];
  let [depth, resultDepth, start, key] = [0, 1, 0, ''];
  for (const { 0: token, index } of text.matchAll(JSON_TOKEN)) {
    if (token === '{' || token === '[') {
      if (depth === 0) resultDepth = token === '[' ? 2 : 1;
      if (++depth === resultDepth + levels) start = index;
    } else if (token === '}' || token === ']') {
      if (depth-- === resultDepth + levels && key === wanted) {
        const object = parseJson(text.slice(start, index + 1));
        // The text is not JSON, and each further try would cost an exception.
        if (object === undefined) break;
        found.push(object);
      }
    } else if (depth === resultDepth) {
      key = token;
    }
  }
  // One object can outgrow the text that was read.
  if (key === wanted && depth >= resultDepth + levels) found.push({ message: TRUNCATED });
  return found.filter(isPlain);
}

/** Tries each `"errors"` from the end. With a `{` before it, only a top-level one parses as JSON. */
function errorsAtEnd(bytes: Buffer): RawFields[] {
  let at = bytes.length;
  for (let tries = 0; tries < 4 && at > 0; tries++) {
    at = bytes.lastIndexOf(KEY, at - 1);
    const result = at < 0 ? undefined : parseJson(`{${bytes.subarray(at).toString()}`);
    if (isPlain(result) && Array.isArray(result.errors)) return result.errors.filter(isPlain);
  }
  return [];
}

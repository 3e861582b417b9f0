import { readSync } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';

const CHUNK_BYTES = 256 * 1024;

/** A chunk is valid only until the next one is asked for. */
export type Chunks = AsyncIterable<Buffer>;

/** Reads to the end, from `position` or else from where the handle stands (pipes cannot seek). */
export async function* fileChunks(handle: FileHandle, position: number | null = null): Chunks {
  const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
  for (;;) {
    // There is nothing else to do meanwhile, and the thread pool costs more than the read.
    const bytesRead = readSync(handle.fd, buffer, 0, buffer.length, position);
    if (bytesRead === 0) return;
    if (position !== null) position += bytesRead;
    yield buffer.subarray(0, bytesRead);
  }
}

export function isGzip(head: Buffer): boolean {
  return head[0] === 0x1f && head[1] === 0x8b;
}

/** Goes by content and not by name, so that an archive on stdin works too. */
export async function* decompressed(chunks: Chunks): Chunks {
  const iterator = chunks[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  while (head.length < 2) {
    const next = await iterator.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  const rest = { [Symbol.asyncIterator]: () => iterator };

  if (!isGzip(head)) {
    yield head;
    yield* rest;
    return;
  }
  async function* copies(): Chunks {
    yield head;
    for await (const chunk of rest) yield Buffer.from(chunk);
  }
  // An error anywhere in the pipeline destroys the last stream, which throws it here.
  yield* pipeline(copies, createGunzip({ chunkSize: 64 * 1024 }), () => {});
}

// journald's native protocol: one entry a datagram.
import { shrink } from '@canonlog/core/internal';
import type { Entry } from './entry.js';
import { TRUNCATED, TRUNCATED_KEY } from './names.js';

/** A value with a newline in it follows its length, as 64 bits, in place of `=`. */
const LENGTH_BYTES = 8;

/** An entry of over `limit` bytes has its longest values cut, each with a mark. */
export function toDatagram(entry: Entry, limit: number): Buffer {
  let fitting = entry;
  let size = sizeOf(entry);
  // `shrink` measures JSON, which may be a few bytes a field shorter.
  for (let room = limit; size > limit; room = Math.floor(room * 0.9)) {
    const { [TRUNCATED_KEY]: lostFields, ...kept } = shrink(entry, room) as Entry;
    fitting = lostFields ? { ...kept, [TRUNCATED]: 'true' } : kept;
    size = sizeOf(fitting);
  }

  const datagram = Buffer.allocUnsafe(size);
  let end = 0;
  for (const [name, value] of Object.entries(fitting)) {
    if (value.includes('\n')) {
      end += datagram.write(`${name}\n`, end);
      end = datagram.writeBigUInt64LE(BigInt(Buffer.byteLength(value)), end);
      end += datagram.write(`${value}\n`, end);
    } else {
      end += datagram.write(`${name}=${value}\n`, end);
    }
  }
  return datagram;
}

function sizeOf(entry: Entry): number {
  let size = 0;
  for (const [name, value] of Object.entries(entry)) {
    size += name.length + Buffer.byteLength(value) + 2 + (value.includes('\n') ? LENGTH_BYTES : 0);
  }
  return size;
}

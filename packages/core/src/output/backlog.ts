import { type Device, LARGE_WRITE } from './device.js';

interface Chunk {
  readonly buffer: Buffer;
  /** Where each of the first `lines` lines ends. Shortening an array is slow, so it never is. */
  readonly ends: number[];
  lines: number;
  used: number;
}

/** A text line, which gets a newline, or a binary record, which is kept as it is. */
export type Line = string | Uint8Array;

function newChunk(bytes: number): Chunk {
  return { buffer: Buffer.allocUnsafeSlow(bytes), ends: [], lines: 0, used: 0 };
}

/** Lines that wait to be written, packed into buffers so that memory is close to their size. */
export class Backlog {
  bytes = 0;
  /** Lines ever added, and lines ever written or cleared. */
  added = 0;
  removed = 0;

  /** The queue's own lines: their place among all, and the lost lines that each one counts. */
  private notices: { place: number; losses: number }[] = [];
  /** The sum of those counts. */
  losses = 0;

  private last = newChunk(LARGE_WRITE);
  private chunks = [this.last];
  /** The next line and the next byte to write, in the first chunk. */
  private line = 0;
  private offset = 0;

  /** `losses` makes the line a notice. */
  add(line: Line, losses?: number): void {
    // Measuring text costs as much as copying it, so it is measured only near a chunk's end.
    if (this.last.used + line.length * 3 + 1 > this.last.buffer.length) {
      this.reserve(Buffer.byteLength(line) + 1);
    }
    const { last } = this;
    let end = last.used;
    if (typeof line === 'string') {
      end += last.buffer.write(line, end);
      last.buffer[end++] = 0x0a;
    } else {
      last.buffer.set(line, end);
      end += line.length;
    }
    this.bytes += end - last.used;
    this.added++;
    last.ends[last.lines++] = last.used = end;
    if (losses === undefined) return;
    this.notices.push({ place: this.added, losses });
    this.losses += losses;
  }

  /** Without the notices. */
  get lines(): number {
    return this.added - this.removed - this.notices.length;
  }

  get midLine(): boolean {
    return this.offset > this.lineStart();
  }

  /** Offers the device one write, and returns whether it took anything. */
  writeTo(device: Device): boolean {
    if (this.midLine && device.lostPartialLine?.()) {
      this.bytes += this.offset - this.lineStart();
      this.offset = this.lineStart();
    }
    const { buffer, ends, lines } = this.chunks[0] as Chunk;
    let end = ends[this.line] as number;
    if (!this.midLine) {
      const limit = this.offset + device.room(end - this.offset);
      for (let next = this.line + 1; next < lines && (ends[next] as number) <= limit; next++) {
        end = ends[next] as number;
      }
    }

    const taken = device.write(buffer, this.offset, end - this.offset, this.nextLosses());
    this.offset += taken;
    this.bytes -= taken;
    for (; this.line < lines && (ends[this.line] as number) <= this.offset; this.line++) {
      if (this.nextLosses() !== undefined) this.losses -= this.notices.shift()?.losses ?? 0;
      this.removed++;
    }
    if (this.line === lines) this.dropFirstChunk();
    return taken > 0;
  }

  clear(): void {
    this.chunks = [this.last];
    this.dropFirstChunk();
    this.bytes = this.losses = 0;
    this.removed = this.added;
    this.notices = [];
  }

  private nextLosses(): number | undefined {
    const { notices } = this;
    return notices.length > 0 && notices[0]?.place === this.removed + 1
      ? notices[0].losses
      : undefined;
  }

  private lineStart(): number {
    return this.line === 0 ? 0 : ((this.chunks[0] as Chunk).ends[this.line - 1] as number);
  }

  private reserve(bytes: number): void {
    if (this.last.used + bytes <= this.last.buffer.length) return;
    if (this.last.used === 0) this.chunks.pop();
    this.chunks.push((this.last = newChunk(Math.max(bytes, LARGE_WRITE))));
  }

  private dropFirstChunk(): void {
    this.line = this.offset = 0;
    if (this.chunks.length > 1) this.chunks.shift();
    else this.last.lines = this.last.used = 0;
  }
}

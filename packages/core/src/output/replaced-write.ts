// Some hosts collect output by replacing `process.stdout.write`, and never read the descriptor:
// pm2 in cluster mode, iisnode. Other tools wrap it and pass the text on, changed or not. Nothing
// tells them apart beforehand, so each line is given to the replacement, and what comes back to
// Node's stream is caught and written by us, which keeps the queue and the last flush.
import { WriteStream, appendFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { isMainThread } from 'node:worker_threads';
import { statDescriptor } from '../model/file-stats.js';
import { shared } from '../model/shared.js';
import { type Device, isReaderGone } from './device.js';
import { nodeStream, stdioDevice } from './stdio.js';
import { mailboxDevice, mainThreadLink } from './threads.js';

type Isolate = (run: () => void) => void;

/** Milliseconds that a flush waits for a replacement's callback, which some never call. */
const CALLBACK_WAIT = 1000;

const replacements = shared('replaced write', () => ({
  /** The one that was called last, and whether it has yet to return. */
  last: undefined as object | undefined,
  running: false,
  /** Those that turn output into log lines, and so would loop. */
  skipped: new WeakSet<object>(),
}));

export function isWriteReplaced(fd: 1 | 2): boolean {
  const stream = nodeStream(fd);
  const { write } = stream as { write: unknown };
  if (stream.fd === fd) {
    if (write === (Object.getPrototypeOf(stream) as { write: unknown }).write) return false;
    // Node's own queue is in use, so the text is passed on. Ours would join it, past any limit.
    if (stream.writableLength > 0 || stream.writableCorked > 0 || !stream.writable) return false;
  }
  return typeof write === 'function' && !replacements.skipped.has(write);
}

/**
 * Call it for each line that is logged. A replacement that logs is skipped from then on.
 * Returns whether the line only repeats one of ours, which is about to be written as it was.
 */
export function isEcho(loggedByReplacement: boolean): boolean {
  const { last, running, skipped } = replacements;
  if (last && (running || loggedByReplacement)) skipped.add(last);
  return running;
}

/** Standard output or error for one queue, through a replaced `write` whenever there is one. */
export function standardDevice(fd: 1 | 2, isolate: Isolate = (run) => run()): Device {
  if (!isMainThread) {
    return mainThreadLink()?.replaced?.includes(fd) ? mailboxDevice(fd) : stdioDevice(fd);
  }
  const direct = stdioDevice(fd);
  /** What the replacement made of the current line, and is not written yet. */
  let rest: Buffer | undefined;
  /** Whether the current line goes to the replacement. It is settled before the line begins. */
  let replaced = false;
  /** The last line that the replacement kept, if it takes a callback. */
  let kept: { written: boolean } | undefined;

  function callReplacement(line: string): Buffer {
    const current = { written: nodeStream(fd).write.length < 3 };
    const left = offer(fd, line, isolate, () => void (current.written = true));
    if (left.length === 0) kept = current;
    return left;
  }

  async function flush(): Promise<void> {
    const last = kept;
    if (!last) return;
    for (let waited = 0; !last.written && waited < CALLBACK_WAIT; waited += 2) await delay(2);
    last.written = true;
  }

  function forgetLine(): void {
    rest = undefined;
  }

  function write(buffer: Buffer, offset: number, length: number): number {
    if (!replaced) return direct.write(buffer, offset, length);
    rest ??= callReplacement(buffer.toString('utf8', offset, offset + length));
    const taken = rest.length > 0 ? direct.write(rest, 0, rest.length) : 0;
    rest = taken < rest.length ? rest.subarray(taken) : undefined;
    // One byte stands for any part, and tells the queue that its line is half written.
    return rest ? Math.min(taken, length - 1, 1) : length;
  }

  return {
    terminal: direct.terminal === true,
    turns: direct,
    // A replacement may put a time before each write, so it gets one line at a time.
    room(lineBytes) {
      replaced = rest !== undefined || isWriteReplaced(fd);
      return replaced ? 0 : direct.room(lineBytes);
    },
    write(buffer, offset, length) {
      try {
        return write(buffer, offset, length);
      } catch (error) {
        if (isReaderGone(error)) forgetLine();
        throw error;
      }
    },
    flush,
    exit: forgetLine,
  };
}

/** Gives a line to the replacement, and returns the bytes that are left for the descriptor. */
function offer(fd: 1 | 2, line: string, isolate: Isolate, written: () => void): Buffer {
  const stream = nodeStream(fd);
  const { write } = stream as { write: object };
  const passedOn: Buffer[] = [];
  const catchWrite = (chunk: string, encoding: BufferEncoding, done: () => void): void => {
    passedOn.push(Buffer.from(chunk, encoding));
    done();
  };
  const undo = [
    stream.fd === fd && override(stream, '_write', catchWrite),
    process.env.pm_id !== undefined && override(WriteStream.prototype, 'write', appendForPm2),
  ];
  const outer = replacements.running;
  let taken = false;
  try {
    Object.assign(replacements, { last: write, running: true });
    isolate(() => stream.write(line, 'utf8', written));
    taken = !replacements.skipped.has(write);
  } catch {
    // The descriptor is better than nowhere.
  } finally {
    replacements.running = outer;
    for (const restore of undo) if (restore) restore();
  }
  return taken || passedOn.length > 0 ? Buffer.concat(passedOn) : Buffer.from(line);
}

/** pm2 writes its files in the background, which would lose the lines before an exit or a crash. */
function appendForPm2(
  this: WriteStream & { fd?: unknown },
  ...args: [string, unknown?, (() => void)?]
): boolean {
  const { pm_out_log_path, pm_err_log_path, pm_log_path } = process.env;
  const { fd, path } = this;
  const isLog = [pm_out_log_path, pm_err_log_path, pm_log_path].includes(String(path));
  if (!isLog || typeof fd !== 'number' || !statDescriptor(fd).isFile()) {
    return (Object.getPrototypeOf(WriteStream.prototype) as WriteStream).write.apply(
      this,
      args as never,
    );
  }
  appendFileSync(fd, args[0]);
  if (args[2]) process.nextTick(args[2]);
  return true;
}

/** Returns a function that puts back what was there. */
function override(target: object, key: string, value: unknown): () => void {
  const before = Object.getOwnPropertyDescriptor(target, key);
  Reflect.set(target, key, value);
  return () =>
    before ? Reflect.defineProperty(target, key, before) : Reflect.deleteProperty(target, key);
}

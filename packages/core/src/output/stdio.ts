// Writes to stdout and stderr without blocking. `process.stdout.write` will not do: it queues
// without limit on a pipe, freezes on a terminal, and loses its queue at exit.
import { type BigIntStats, constants, openSync, writeSync } from 'node:fs';
import { statDescriptor } from '../model/file-stats.js';
import { isatty } from '../model/node-modules.js';
import { shared } from '../model/shared.js';
import { type Device, LARGE_WRITE, errorCode, isReaderGone } from './device.js';
import { isLinked, mailboxDevice } from './threads.js';

const NEWLINE = Buffer.from('\n');

/** A write up to PIPE_BUF is never mixed with another process's. POSIX promises only 512. */
function atomicWrite(): number {
  return process.platform === 'linux' ? 4096 : 512;
}

/** Returns 0 where a non-blocking descriptor has no room. */
export function tryWrite(fd: number, buffer: Buffer, offset: number, length: number): number {
  try {
    return writeSync(fd, buffer, offset, length);
  } catch (error) {
    if (errorCode(error) === 'EAGAIN') return 0;
    throw error;
  }
}

/** One device for each destination, so that its queues can take turns. */
export function stdioDevice(fd: 1 | 2): Device {
  return shared(`stdio.${fd}`, () => {
    const stats = statsOf(fd);
    const terminal = isatty(fd);
    if (!terminal && !stats?.isFIFO() && !stats?.isSocket()) return fileDevice(fd);
    // After `2>&1`, a report must not land in the middle of a half-written line.
    if (fd === 2 && isSame(stats, statsOf(1))) return stdioDevice(1);

    const device = { ...readerDevice(fd, terminal, stats?.isSocket() === true), terminal };
    return isLinked() ? withMainThread(device, fd) : device;
  });
}

/** Undefined for a closed descriptor, which the first write reports. */
function statsOf(fd: number): BigIntStats | undefined {
  try {
    return statDescriptor(fd);
  } catch {
    return undefined;
  }
}

/** Some systems give no inode number to a pipe or a console. */
function isSame(a: BigIntStats | undefined, b: BigIntStats | undefined): boolean {
  return !!a?.ino && a.ino === b?.ino && a.dev === b.dev;
}

function fileDevice(fd: number): Device {
  return {
    room: () => LARGE_WRITE,
    write: (buffer, offset, length) => tryWrite(fd, buffer, offset, length),
  };
}

/** For a pipe, a socket or a terminal: the best that the platform allows. */
function readerDevice(fd: 1 | 2, terminal: boolean, socket: boolean): Device {
  if (process.platform === 'win32') return terminal ? windowsConsole(fd) : pipeDevice(fd);
  const own = socket ? undefined : reopen(fd);
  // A terminal's flag is shared with the shell, so it stays as it is.
  if (own !== undefined || terminal) return pipeDevice(own ?? fd);

  // The flag is shared with other processes, and spawning a child with inherited stdio clears it.
  const stream = nodeStream(fd) as { _handle?: { setBlocking?(blocking: boolean): void } };
  const device = pipeDevice(fd);
  return {
    ...device,
    write(buffer, offset, length) {
      stream._handle?.setBlocking?.(false);
      return device.write(buffer, offset, length);
    },
  };
}

export function nodeStream(fd: 1 | 2): NodeJS.WriteStream & { fd?: number } {
  return fd === 1 ? process.stdout : process.stderr;
}

/** Linux can give us a descriptor of our own, whose non-blocking flag nobody else can change. */
function reopen(fd: number): number | undefined {
  if (process.platform !== 'linux') return undefined;
  try {
    const flags = constants.O_WRONLY | constants.O_NONBLOCK | constants.O_NOCTTY;
    return openSync(`/proc/self/fd/${fd}`, flags);
  } catch {
    // No /proc, dropped privileges, or a pipe without a reader.
    return undefined;
  }
}

/** A FIFO keeps its content for its next reader, so a line that was given up halfway is ended. */
export function pipeDevice(fd: number): Device {
  let midLine = false;
  let torn = false;
  return {
    room: atomicWrite,
    write(buffer, offset, length) {
      try {
        if (torn && tryWrite(fd, NEWLINE, 0, 1) === 0) return 0;
        if (torn) torn = midLine = false;
        const taken = tryWrite(fd, buffer, offset, length);
        if (taken > 0) midLine = taken < length;
        return taken;
      } catch (error) {
        torn ||= midLine && isReaderGone(error);
        throw error;
      }
    },
  };
}

/** A console reads bytes in its own code page. Node's stream gives it UTF-16, and does so at once. */
function windowsConsole(fd: 1 | 2): Device {
  const stream = nodeStream(fd);
  // Not its own `write`: a replacement of that has had the line already.
  const original = Object.getPrototypeOf(stream) as NodeJS.WriteStream;
  return {
    room: () => LARGE_WRITE,
    write(buffer, offset, length) {
      original.write.call(stream, buffer.toString('utf8', offset, offset + length));
      return length;
    },
  };
}

/** In a worker, a line that would have to wait goes to the main thread, and so do those behind it. */
function withMainThread(direct: Device, fd: 1 | 2): Device {
  const main = mailboxDevice(fd);
  return {
    ...main,
    write: (buffer, offset, length, losses) =>
      (main.empty && direct.write(buffer, offset, length)) ||
      main.write(buffer, offset, length, losses),
  };
}

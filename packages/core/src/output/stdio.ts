// Writes to stdout and stderr without blocking. `process.stdout.write` will not do: it queues
// without limit on a pipe, freezes on a terminal, and loses its queue at exit.
import { constants, fstatSync, openSync, writeSync } from 'node:fs';
import { isatty } from 'node:tty';
import { shared } from '../model/shared.js';
import { type Device, LARGE_WRITE, errorCode } from './device.js';

/** A write up to PIPE_BUF is never mixed with another process's. POSIX promises only 512. */
export function atomicWrite(): number {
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

/** One device for each descriptor, so that its outlets can take turns. */
export function stdioDevice(fd: 1 | 2): Device {
  return shared(`stdio.${fd}`, () => openStdio(fd));
}

function openStdio(fd: 1 | 2): Device {
  const kind = kindOf(fd);
  if (kind === 'file') return descriptorDevice(fd, LARGE_WRITE);

  const own = kind === 'socket' ? undefined : reopen(fd);
  const device = descriptorDevice(own ?? fd, atomicWrite());
  if (own !== undefined || kind === 'terminal' || process.platform === 'win32') return device;

  // The flag is shared with other processes, and spawning a child with inherited stdio clears it.
  const stream = (fd === 1 ? process.stdout : process.stderr) as {
    _handle?: { setBlocking?(blocking: boolean): void };
  };
  return {
    ...device,
    write(buffer, offset, length) {
      stream._handle?.setBlocking?.(false);
      return device.write(buffer, offset, length);
    },
  };
}

function descriptorDevice(fd: number, room: number): Device {
  return {
    room: () => room,
    write: (buffer, offset, length) => tryWrite(fd, buffer, offset, length),
  };
}

function kindOf(fd: number): 'terminal' | 'pipe' | 'socket' | 'file' {
  if (isatty(fd)) return 'terminal';
  try {
    const stats = fstatSync(fd);
    return stats.isFIFO() ? 'pipe' : stats.isSocket() ? 'socket' : 'file';
  } catch {
    // A closed descriptor: the first write reports it.
    return 'file';
  }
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

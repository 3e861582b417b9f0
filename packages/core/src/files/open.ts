import { closeSync, realpathSync } from 'node:fs';
import { statDescriptor, statPath } from '../model/file-stats.js';
import { shared } from '../model/shared.js';
import { type Device, errorCode } from '../output/device.js';
import { pipeDevice, stdioDevice } from '../output/stdio.js';
import { FileDevice, type FilePolicy, type SharedFile, rotates } from './device.js';
import { LiveFile, openToAppend } from './live-file.js';
import { Rotator } from './rotator.js';

/** By path. A handler is opened while the one that it replaces is still open. */
const files = shared('files', () => new Map<string, SharedFile & { users: number }>());

/** By real path. A rotator outlives its handlers while it compresses. */
const rotators = shared('rotators', () => new Map<string, Rotator>());

/** Throws an error that names the path. */
export function openFile(path: string, policy: FilePolicy): Device {
  // These cannot be opened when they are sockets, as under systemd.
  if (/^\/(?:dev\/stdout|(?:dev|proc\/self)\/fd\/1)$/.test(path)) return stdioDevice(1);
  if (/^\/(?:dev\/stderr|(?:dev|proc\/self)\/fd\/2)$/.test(path)) return stdioDevice(2);
  try {
    const fd = openToAppend(path, policy.mode);
    return statDescriptor(fd).isFile() ? regularDevice(path, fd, policy) : specialDevice(fd);
  } catch (error) {
    throw new Error(`canonlog: cannot log to ${path}: ${explain(error, path)}`, { cause: error });
  }
}

function explain(error: unknown, path: string): string {
  const unread = errorCode(error) === 'ENXIO' && statPath(path)?.isFIFO();
  return unread ? 'it is a FIFO that nobody is reading' : (error as Error).message;
}

/** A FIFO, a terminal or /dev/null: there is nothing to rotate, follow or sync. */
function specialDevice(fd: number): Device {
  return { ...pipeDevice(fd), close: () => closeSync(fd) };
}

function regularDevice(given: string, fd: number, policy: FilePolicy): Device {
  // Rotation must move the file, not a link to it. Otherwise a link is followed when it changes.
  const real = realpathSync(given);
  const path = rotates(policy) ? real : given;

  const known = files.get(path);
  if (known) closeSync(fd);
  const file = known ?? { live: new LiveFile(path, fd), rotator: rotatorOf(real), users: 0 };
  files.set(path, file);
  file.users++;

  function release(): void {
    if (--file.users > 0) return;
    file.live.close();
    files.delete(path);
  }

  try {
    return new FileDevice(file, policy, release);
  } catch (error) {
    release();
    throw error;
  }
}

function rotatorOf(real: string): Rotator {
  const inUse = new Set([...files.values()].map(({ rotator }) => rotator));
  for (const [path, old] of rotators) if (old.idle && !inUse.has(old)) rotators.delete(path);
  const rotator = rotators.get(real) ?? new Rotator(real);
  rotators.set(real, rotator);
  return rotator;
}

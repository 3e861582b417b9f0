// Only one thread of one process may rotate a file. Node has no flock, so the lock is a file that
// its owner holds open and names itself in.
import {
  type BigIntStats,
  closeSync,
  existsSync,
  openSync,
  readFileSync,
  rmSync,
  writeSync,
} from 'node:fs';
import { hostname } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { clearInterval, setInterval } from 'node:timers';
import { threadId } from 'node:worker_threads';
import { errorCode } from '../output/device.js';
import { sleep } from '../output/ending.js';
import { attempt } from '../runtime/faults.js';
import { sameFile, statDescriptor, statPath } from '../model/file-stats.js';

interface Owner {
  host: string;
  pid: number;
  thread: number;
  fd: number;
}

const HEARTBEAT = 2000;
const STALE_AFTER = 10_000;

export const SHARING_ADVICE =
  'let one process write the file and give the others forward(), or use a file for each';

export class RotationLock {
  private readonly path: string;
  private held: { fd: number; stats: BigIntStats; heartbeat: NodeJS.Timeout } | undefined;

  constructor(file: string) {
    this.path = join(dirname(file), `.${basename(file)}.lock`);
  }

  /**
   * Throws if the owner is known to be alive. An owner in another container cannot be told from one
   * that has crashed, so it loses the lock, and finds that out from `keep`.
   */
  take(): void {
    while (!this.ours() && !this.create()) {
      const owner = this.livingOwner();
      if (owner) {
        const thread = owner.thread === 0 ? '' : `thread ${owner.thread} of `;
        throw new Error(`${thread}process ${owner.pid} already rotates it; ${SHARING_ADVICE}`);
      }
      rmSync(this.path, { force: true });
    }
  }

  /** Whether we may rotate. A lock that went missing, or that its owner left, is taken again. */
  keep(): boolean {
    if (this.ours()) return true;
    const stats = statPath(this.path);
    if (stats && (isFresh(stats) || this.livingOwner())) return false;
    if (stats) rmSync(this.path, { force: true });
    return this.create();
  }

  release(): void {
    try {
      if (this.ours()) rmSync(this.path);
    } catch {
      // The next owner sees that we have let go of it.
    }
    this.forget();
  }

  private ours(): boolean {
    return this.held !== undefined && sameFile(statPath(this.path), this.held.stats);
  }

  private forget(): void {
    if (!this.held) return;
    clearInterval(this.held.heartbeat);
    closeSync(this.held.fd);
    this.held = undefined;
  }

  private create(): boolean {
    this.forget();
    // First, since it loads a module, and the lock should be empty for as short a time as can be.
    const host = hostname();
    let fd: number;
    try {
      fd = openSync(this.path, 'wx');
    } catch (error) {
      if (errorCode(error) === 'EEXIST') return false;
      throw error;
    }
    const owner: Owner = { host, pid: process.pid, thread: threadId, fd };
    // Writing it again renews its time, which Node's permission model allows no other way. A full disk
    // must not stop the rotation that frees it: the lock then looks abandoned, which `keep` makes safe.
    const beat = (): unknown =>
      attempt(undefined, () => writeSync(fd, `${JSON.stringify(owner)}\n`, 0));
    beat();
    this.held = { fd, stats: statDescriptor(fd), heartbeat: setInterval(beat, HEARTBEAT).unref() };
    return true;
  }

  private livingOwner(): Owner | undefined {
    // An empty lock is being written at this moment, or was left by a crash or a full disk. On a
    // busy machine, its writer may not get to run for a while.
    for (let waits = 0; waits < 200; waits++) {
      const stats = statPath(this.path);
      if (stats?.size !== 0n || !isFresh(stats)) break;
      sleep(5);
    }
    try {
      const owner = JSON.parse(readFileSync(this.path, 'utf8')) as Owner;
      const lock = statPath(this.path);
      return lock && isAlive(owner, lock) ? owner : undefined;
    } catch {
      // No lock, no such process, or no such descriptor.
      return undefined;
    }
  }
}

/** A pid alone proves nothing, as pids are used again: the process must have the lock open. */
function isAlive({ host, pid, thread, fd }: Owner, lock: BigIntStats): boolean {
  if (pid === process.pid) return thread !== threadId && sameFile(statDescriptor(fd), lock);
  try {
    if (process.platform === 'linux' && existsSync('/proc/self/fd')) {
      return sameFile(statPath(`/proc/${pid}/fd/${fd}`), lock);
    }
  } catch {
    // Another user's descriptors are hidden from us.
  }
  return host === hostname() && isFresh(lock) && processExists(pid);
}

function processExists(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === 'EPERM';
  }
}

function isFresh(lock: BigIntStats): boolean {
  return Math.abs(Date.now() - Number(lock.mtimeMs)) < STALE_AFTER;
}

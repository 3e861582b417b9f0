import {
  type BigIntStats,
  closeSync,
  constants,
  existsSync,
  fchmodSync,
  mkdirSync,
  openSync,
  readSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { errorCode } from '../output/device.js';
import { tryWrite } from '../output/stdio.js';
import { reportLimited } from '../runtime/faults.js';
import { sameFile, statDescriptor, statPath } from '../model/file-stats.js';
import { syncDescriptor, syncFolder } from './sync.js';

const NEWLINE = Buffer.from('\n');

// Without O_NONBLOCK, opening a FIFO waits for a reader, and writing to one waits for room.
const APPEND = constants.O_WRONLY | constants.O_APPEND | constants.O_NONBLOCK | constants.O_NOCTTY;

/** Milliseconds left to logrotate, which creates the file after moving it and fails if we have. */
const CREATE_GRACE = 50;

/** Opens for appending. `mode` is for a file that has to be created. */
export function openToAppend(path: string, mode: number | undefined): number {
  try {
    return openSync(path, APPEND);
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw error;
  }
  makeFolder(dirname(path));
  const fd = openSync(path, APPEND | constants.O_CREAT, mode);
  try {
    if (mode !== undefined) fchmodSync(fd, mode);
  } catch {
    // Some mounts have no modes. The umask can only have made the file more private.
  }
  return fd;
}

/** Node's recursive `mkdir` never returns where a parent exists but takes no children, as in /proc. */
function makeFolder(path: string): void {
  if (existsSync(path) || dirname(path) === path) return;
  makeFolder(dirname(path));
  try {
    mkdirSync(path);
  } catch (error) {
    if (errorCode(error) !== 'EEXIST') throw error;
  }
}

/** The file that lines are appended to. It follows its path when the file is moved or deleted. */
export class LiveFile {
  size = 0;
  /** When the last line was written, also by an earlier process. */
  writtenAt = 0;
  /** Whether the last line lacks its newline. */
  torn = false;
  /** Counts the times that the end of the file was not where we left it. */
  disturbances = 0;
  /** A failed sync that no flush has told of. The next can succeed although lines were lost. */
  syncFailure: unknown;

  private stats!: BigIntStats;
  private movedAt: number | undefined;
  private unsynced = false;
  private nameUnsynced = true;
  /** Descriptors in use by the thread pool: closing one would let its number go to another file. */
  private readonly syncs = new Map<number, Promise<void>>();
  private closed = false;

  constructor(
    readonly path: string,
    private fd: number,
  ) {
    this.adopt();
  }

  get regular(): boolean {
    return this.stats.isFile();
  }

  write(buffer: Buffer, offset: number, length: number): number {
    const taken = tryWrite(this.fd, buffer, offset, length);
    if (taken > 0) {
      this.size += taken;
      this.torn = buffer[offset + taken - 1] !== NEWLINE[0];
      this.unsynced = true;
    }
    return taken;
  }

  endTornLine(): void {
    this.write(NEWLINE, 0, 1);
  }

  /**
   * Catches up with what others did to the file, and returns whether it is now at its path.
   * Throws when lines would vanish: the file is deleted and cannot be made again.
   */
  follow(mode: number | undefined, now: number): boolean {
    const atPath = this.lookAtPath();
    if (atPath && atPath !== 'hidden' && sameFile(atPath, this.stats)) {
      this.movedAt = undefined;
      this.observe(atPath);
      return true;
    }

    const ours = statDescriptor(this.fd);
    this.observe(ours);
    if (ours.nlink === 0n) {
      this.reopen(mode);
      reportLimited(`${this.path} deleted`, `${this.path} was deleted, and has been opened again`);
      return true;
    }
    if (atPath === 'hidden') return true;
    this.movedAt ??= Math.min(now, Number(ours.ctimeMs));
    if (!atPath && Math.abs(now - this.movedAt) < CREATE_GRACE) return false;
    try {
      // This is the last chance to sync a file whose name we do not know.
      if (this.unsynced && this.syncs.size === 0) this.syncContent().catch(() => {});
      this.reopen(mode);
      return true;
    } catch (error) {
      const message = `${this.path} was moved and cannot be opened again; lines go to the moved file`;
      reportLimited(`${this.path} moved`, message, error);
      return false;
    }
  }

  /** A new file is as private as the one before it, unless there is a `mode`. */
  reopen(mode: number | undefined): void {
    const old = this.fd;
    this.fd = openToAppend(this.path, mode ?? Number(this.stats.mode & 0o777n));
    this.adopt();
    this.retire(old);
  }

  /** Resolves when what was written so far is on the disk. */
  async sync(): Promise<void> {
    const earlier = [...this.syncs.values()];
    const { unsynced, nameUnsynced } = this;
    if (unsynced) this.nameUnsynced = false;
    await Promise.all([
      ...earlier,
      unsynced && this.syncContent(),
      unsynced && nameUnsynced && syncFolder(dirname(this.path)),
    ]);
  }

  close(): void {
    this.closed = true;
    this.retire(this.fd);
  }

  private syncContent(): Promise<void> {
    const { fd } = this;
    this.unsynced = false;
    const start = (): Promise<void> =>
      syncDescriptor(fd).catch((error: unknown) => {
        this.unsynced = true;
        throw (this.syncFailure = error);
      });
    const done: Promise<void> = (this.syncs.get(fd)?.then(start, start) ?? start()).finally(() => {
      if (this.syncs.get(fd) !== done) return;
      this.syncs.delete(fd);
      if (fd !== this.fd || this.closed) this.retire(fd);
    });
    this.syncs.set(fd, done);
    return done;
  }

  private retire(fd: number): void {
    try {
      if (!this.syncs.has(fd)) closeSync(fd);
    } catch (error) {
      // A network file system reports failed writes this late.
      reportLimited(`${this.path} close`, `${this.path} may have lost its last lines`, error);
    }
  }

  /** A process that has dropped its privileges can write to a file that it can no longer see. */
  private lookAtPath(): BigIntStats | 'hidden' | undefined {
    try {
      return statPath(this.path);
    } catch (error) {
      return errorCode(error) === 'EACCES' ? 'hidden' : undefined;
    }
  }

  private adopt(): void {
    this.stats = statDescriptor(this.fd);
    this.size = Number(this.stats.size);
    this.writtenAt = Number(this.stats.mtimeMs);
    this.torn = this.endsMidLine();
    this.disturbances++;
    this.movedAt = undefined;
    this.unsynced = false;
    this.nameUnsynced = true;
  }

  /** Takes note of a truncation, or of another writer's lines. */
  private observe(stats: BigIntStats): void {
    const size = Number(stats.size);
    const doubtful = this.torn || size < this.size;
    this.stats = stats;
    if (size === this.size) return;
    this.size = size;
    this.disturbances++;
    if (doubtful) this.torn = this.endsMidLine();
  }

  private endsMidLine(): boolean {
    if (this.size === 0 || !this.regular) return false;
    let fd: number | undefined;
    try {
      fd = openSync(this.path, constants.O_RDONLY | constants.O_NONBLOCK);
      const last = Buffer.alloc(1);
      return readSync(fd, last, 0, 1, this.size - 1) === 1 && !last.equals(NEWLINE);
    } catch {
      // A log may be writable without being readable.
      return false;
    } finally {
      if (fd !== undefined) closeSync(fd);
    }
  }
}

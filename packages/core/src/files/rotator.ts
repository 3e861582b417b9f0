import { reportLimited } from '../runtime/faults.js';
import { archiveFile, archivePath, removeDoubles } from './archives.js';
import { compressNext, removeDraft } from './compress.js';
import { RotationLock, SHARING_ADVICE } from './lock.js';
import { syncPath } from './sync.js';

/** Keeps the archives of one path, for all the handlers of this thread that rotate it. */
export class Rotator {
  /** Set while archives are being compressed. It never rejects. */
  compressing: Promise<void> | undefined;

  private readonly lock: RotationLock;
  private users = 0;
  private compressionWanted = false;
  /** This many of the newest archives may not be on the disk. Descriptors would pile up. */
  private unsynced = 0;
  private syncing: Promise<unknown> = Promise.resolve();

  constructor(private readonly path: string) {
    this.lock = new RotationLock(path);
  }

  get idle(): boolean {
    return this.users === 0;
  }

  /** Throws if somebody else rotates the path. Clears away what an earlier process left undone. */
  join(): void {
    if (this.users++ > 0) return;
    try {
      this.lock.take();
      removeDraft(this.path);
      removeDoubles(this.path);
    } catch (error) {
      this.leave();
      throw error;
    }
  }

  leave(): void {
    if (--this.users === 0) this.lock.release();
  }

  /** Lines logged later still can rotate the file: that takes the lock again. */
  exit(): void {
    try {
      if (this.compressing && this.lock.keep()) removeDraft(this.path);
    } catch {
      // The next start removes it.
    }
    this.lock.release();
  }

  /** Moves the file away, or throws. */
  archive(maxFiles: number): void {
    if (!this.lock.keep()) {
      throw new Error(`another process has taken over its rotation; ${SHARING_ADVICE}`);
    }
    archiveFile(this.path, maxFiles);
    this.unsynced = Math.min(this.unsynced + 1, maxFiles);
  }

  /** Compresses every plain archive in the background. */
  compress(): void {
    this.compressionWanted = true;
    this.compressing ??= this.compressAll();
  }

  /** Resolves when the archives made so far are on the disk. */
  sync(): Promise<void> {
    const done = this.syncing.then(async () => {
      // Oldest first, so that the count stays true when a rotation comes between.
      for (let left = this.unsynced; left > 0 && this.unsynced > 0; left--) {
        const path = archivePath(this.path, --this.unsynced, false);
        await syncPath(path, 'r+').catch((error: unknown) => {
          this.unsynced++;
          throw error;
        });
      }
    });
    this.syncing = done.catch(() => {});
    return done;
  }

  private async compressAll(): Promise<void> {
    this.users++;
    try {
      // Not within the log call, and not before a burst of rotations is over.
      await Promise.resolve();
      while (this.compressionWanted) {
        this.compressionWanted = false;
        while (await compressNext(this.path, () => this.lock.keep()));
      }
    } catch (error) {
      const message = `an archive of ${this.path} stays uncompressed until the next rotation`;
      reportLimited(`${this.path} compress`, message, error);
    }
    this.compressing = undefined;
    this.leave();
  }
}

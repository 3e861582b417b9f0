import { closeSync, fsync, openSync } from 'node:fs';
import { errorCode } from '../output/device.js';

/** Node's permission model refuses every sync, and has no flag that allows one. */
export function isRefused(error: unknown): boolean {
  return errorCode(error) === 'ERR_ACCESS_DENIED';
}

/** Resolves when the file's content is on the disk, or at once where it has no disk to go to. */
export function syncDescriptor(fd: number): Promise<void> {
  return new Promise((resolve, reject) => {
    fsync(fd, (error) => {
      if (error && error.code !== 'EINVAL' && error.code !== 'ENOTSUP') reject(error);
      else resolve();
    });
  });
}

/** The file is opened before this returns, so it may be renamed at once. It need not exist. */
export async function syncPath(path: string, flags: 'r' | 'r+'): Promise<void> {
  let fd: number | undefined;
  try {
    await syncDescriptor((fd = openSync(path, flags)));
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw error;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** Makes new names durable. Windows and some file systems cannot, and that is no fault. */
export function syncFolder(path: string): Promise<void> {
  return syncPath(path, 'r').catch(() => {});
}

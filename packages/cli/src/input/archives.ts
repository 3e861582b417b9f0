import { open, readdir, type FileHandle } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { constants, gunzipSync } from 'node:zlib';
import { errorCode } from '../failure.js';
import { isGzip } from './chunks.js';

const HEAD_BYTES = 4096;
const FINGERPRINT_BYTES = 512;

export interface Archive {
  path: string;
  handle: FileHandle;
  compressed: boolean;
  fingerprint: string;
}

/** Opens `path.N` and `path.N.gz`, oldest first. The caller closes them. */
export async function openArchives(path: string): Promise<Archive[]> {
  const stem = `${basename(path)}.`;
  const age = (name: string): number => parseInt(name.slice(stem.length), 10);
  // Listing can fail where reading does not; the live file is then followed without its archives.
  const names = (await readdir(dirname(path)).catch(() => []))
    .filter((name) => name.startsWith(stem) && /^\d+(\.gz)?$/.test(name.slice(stem.length)))
    // While both exist the compressed copy may be unfinished, so the plain one comes first.
    .sort((a, b) => age(b) - age(a) || a.length - b.length);

  const archives: Archive[] = [];
  for (const name of names) {
    const archivePath = join(dirname(path), name);
    const handle = await open(archivePath).catch(() => undefined);
    if (!handle) continue;
    const head = await readHead(handle).catch(() => Buffer.alloc(0));
    archives.push({
      path: archivePath,
      handle,
      compressed: isGzip(head),
      fingerprint: fingerprintOf(head),
    });
  }
  return archives;
}

export async function openIfPresent(path: string): Promise<FileHandle | undefined> {
  try {
    return await open(path);
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined;
    throw error;
  }
}

export async function readHead(handle: FileHandle): Promise<Buffer> {
  const { buffer, bytesRead } = await handle.read(Buffer.alloc(HEAD_BYTES), 0, HEAD_BYTES, 0);
  return buffer.subarray(0, bytesRead);
}

/** The first bytes hold a time, so they identify a log through renames, copies and compression. */
export function fingerprintOf(head: Buffer): string {
  try {
    const text = isGzip(head) ? gunzipSync(head, { finishFlush: constants.Z_SYNC_FLUSH }) : head;
    return text.toString('latin1', 0, FINGERPRINT_BYTES);
  } catch {
    return '';
  }
}

import { type BigIntStats, closeSync, openSync, read, renameSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import { archivePath, listArchives } from './archives.js';
import { sameFile, statDescriptor, statPath } from '../model/file-stats.js';
import { isRefused } from './sync.js';

/** Each chunk costs turns of the event loop, which a busy process grants slowly. */
const CHUNK_BYTES = 262_144;

/** Hidden, so that neither people nor collectors take it for an archive. */
function draftPath(file: string): string {
  return join(dirname(file), `.${basename(file)}.gz.tmp`);
}

export function removeDraft(file: string): void {
  rmSync(draftPath(file), { force: true });
}

/**
 * Replaces one plain archive by its compressed form, and returns whether to look for another.
 * Rotation goes on meanwhile, so the archive may have another number by the end, or be gone.
 */
export async function compressNext(file: string, mayReplace: () => boolean): Promise<boolean> {
  const next = listArchives(file).find(({ compressed }) => !compressed);
  if (!next) return false;

  const source = openSync(next.path, 'r');
  let ours = true;
  try {
    const stats = statDescriptor(source);
    await writeDraft(source, stats, draftPath(file));
    ours = mayReplace();
    if (!ours) return false;

    const archive = listArchives(file).find(
      ({ compressed, path }) => !compressed && sameFile(statPath(path), stats),
    );
    // If another process has appended a late line, the next round has it too.
    if (archive && statDescriptor(source).size === stats.size) {
      renameSync(draftPath(file), archivePath(file, archive.index, true));
      rmSync(archive.path);
    }
    return true;
  } finally {
    closeSync(source);
    if (ours) removeDraft(file);
  }
}

async function writeDraft(source: number, stats: BigIntStats, path: string): Promise<void> {
  const mode = Number(stats.mode & 0o777n);
  const { open } = process.getBuiltinModule('node:fs/promises');
  const { createGzip } = process.getBuiltinModule('node:zlib');
  const draft = await open(path, 'wx', mode);
  try {
    await pipeline(chunksOf(source), createGzip({ chunkSize: CHUNK_BYTES }), async (compressed) => {
      for await (const chunk of compressed) await draft.appendFile(chunk as Buffer);
    });
    // Tools that clean up by age go by the time. Some mounts allow neither change.
    await Promise.allSettled([draft.chmod(mode), draft.utimes(stats.atime, stats.mtime)]);
    await draft.sync().catch((error: unknown) => {
      if (!isRefused(error)) throw error;
    });
  } finally {
    await draft.close();
  }
}

/** A read stream would close the descriptor on an error, behind its owner's back. */
async function* chunksOf(fd: number): AsyncGenerator<Buffer> {
  for (let position = 0; ;) {
    const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
    const { bytesRead } = await promisify(read)(fd, buffer, 0, CHUNK_BYTES, position);
    if (bytesRead === 0) return;
    position += bytesRead;
    yield buffer.subarray(0, bytesRead);
  }
}

// The numbered files beside a log. Every step is one rename or one deletion, in an order that
// leaves each line in some file, and the files in order, wherever the process is killed.
import { readdirSync, renameSync, rmSync } from 'node:fs';
import { basename, dirname } from 'node:path';

export interface Archive {
  /** 0 is the newest. */
  readonly index: number;
  readonly compressed: boolean;
  readonly path: string;
}

export function archivePath(file: string, index: number, compressed: boolean): string {
  return `${file}.${index}${compressed ? '.gz' : ''}`;
}

/** Newest first. Five digits at most, so that a copy like `app.log.20260101` is not ours to delete. */
export function listArchives(file: string): Archive[] {
  const prefix = `${basename(file)}.`;
  return readdirSync(dirname(file))
    .flatMap((name) => {
      const suffix = name.startsWith(prefix) ? name.slice(prefix.length) : '';
      const match = /^(0|[1-9]\d{0,4})(\.gz)?$/.exec(suffix);
      if (!match) return [];
      const [index, compressed] = [Number(match[1]), match[2] !== undefined];
      return [{ index, compressed, path: archivePath(file, index, compressed) }];
    })
    .sort((a, b) => a.index - b.index);
}

/** Makes the file archive 0, and keeps `maxFiles` archives. */
export function archiveFile(file: string, maxFiles: number): void {
  const archives = listArchives(file);
  // Archives move only up to the first free number, so trying again after a failure loses no more.
  let free = 0;
  for (const { index } of archives) if (index === free) free++;

  for (const { index, compressed, path } of archives.reverse()) {
    const next = index < free ? index + 1 : index;
    if (next >= maxFiles) rmSync(path, { force: true });
    else if (next !== index) renameSync(path, archivePath(file, next, compressed));
  }
  if (maxFiles === 0) rmSync(file, { force: true });
  else renameSync(file, archivePath(file, 0, false));
}

/** A kill at the end of compressing leaves both forms. The plain one is certain to be whole. */
export function removeDoubles(file: string): void {
  const archives = listArchives(file);
  const plain = new Set(archives.filter((one) => !one.compressed).map((one) => one.index));
  for (const { index, compressed, path } of archives) {
    if (compressed && plain.has(index)) rmSync(path, { force: true });
  }
}

import { fstatSync, type Stats } from 'node:fs';
import { access, constants, open, stat } from 'node:fs/promises';
import { errorCode, failure, reason } from '../failure.js';
import { clearProgress, trackProgress, warn } from '../terminal.js';
import { decompressed, fileChunks, type Chunks } from './chunks.js';
import { LineSplitter, type LineSink } from './lines.js';

export const STDIN = '-';

export interface Source {
  name: string;
  chunks: Chunks;
}

/** Reads the files in turn. */
export async function readFiles(
  paths: string[],
  sink: LineSink,
  options: { progress: boolean },
): Promise<void> {
  for (const { name, chunks } of await sourcesOf(paths, options)) {
    await readStream(name, chunks, sink);
  }
  clearProgress();
}

/** All are checked first, so that a typo does not cost a long read. Each opens when it is read. */
export async function sourcesOf(
  paths: string[],
  options: { progress: boolean },
): Promise<Source[]> {
  const files: Stats[] = [];
  for (const path of paths) files.push(await check(path));
  const total = files.every((file) => file.isFile())
    ? files.reduce((sum, file) => sum + file.size, 0)
    : undefined;
  const advance = options.progress ? trackProgress(total) : () => {};

  async function* chunksOf(path: string): Chunks {
    const handle = path === STDIN ? undefined : await open(path);
    try {
      for await (const chunk of handle ? fileChunks(handle) : (process.stdin as Chunks)) {
        advance(chunk.length);
        yield chunk;
      }
    } finally {
      await handle?.close();
    }
  }

  return paths.map((path) => ({ name: nameOf(path), chunks: chunksOf(path) }));
}

export async function readStream(name: string, chunks: Chunks, sink: LineSink): Promise<void> {
  const steps = readInSteps({ name, chunks }, sink);
  while (!(await steps.next()).done);
}

/**
 * Reads one chunk for each step. A damaged archive gives the lines that can be had, a warning and a
 * failing exit code.
 */
export async function* readInSteps({ name, chunks }: Source, sink: LineSink): AsyncGenerator<void> {
  sink.begin?.(name);
  const lines = new LineSplitter(sink);
  try {
    for await (const chunk of decompressed(chunks)) yield await lines.push(chunk);
  } catch (error) {
    if (!errorCode(error).startsWith('Z_')) throw cannotRead(name, error);
    warn(`${name} is a damaged archive (${reason(error)}), and was read only up to the damage`);
    process.exitCode = 1;
  }
  await lines.end();
}

export function nameOf(path: string): string {
  return path === STDIN ? 'stdin' : path;
}

/** Gives a system error the name of its file. Any other error is a bug, and keeps its stack. */
export function cannotRead(name: string, error: unknown): unknown {
  const fromSystem = error instanceof Error && 'syscall' in error;
  return fromSystem ? failure(`cannot read ${name}: ${reason(error)}`) : error;
}

async function check(path: string): Promise<Stats> {
  try {
    if (path !== STDIN) await access(path, constants.R_OK);
    const file = path === STDIN ? fstatSync(0) : await stat(path);
    if (file.isDirectory()) throw failure(`${nameOf(path)} is a directory; name the files in it`);
    return file;
  } catch (error) {
    throw cannotRead(nameOf(path), error);
  }
}

import { stat, type FileHandle } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { warn } from '../terminal.js';
import { fingerprintOf, openArchives, openIfPresent, readHead } from './archives.js';
import { fileChunks, isGzip } from './chunks.js';
import { LineSplitter, type LineSink } from './lines.js';
import { cannotRead, readFiles, readStream, STDIN } from './read.js';

const POLL_MS = 100;
/** A writer goes on with a renamed file until it notices. This much silence means that it has. */
const RETIRE_AFTER_MS = 10_000;
const MAX_RETIRED = 16;
const MAX_FINGERPRINTS = 10_000;

/** Reads the files from their start, and then what is added to them, until the process ends. */
export async function followFiles(paths: string[], sink: LineSink): Promise<void> {
  const followers: Follower[] = [];
  for (const path of paths) {
    if (await canGrow(path)) {
      const follower = new Follower(path, sink);
      await follower.poll();
      followers.push(follower);
    } else {
      await readFiles([path], sink, { progress: false });
    }
  }
  while (followers.length > 0) {
    await sleep(POLL_MS);
    for (const follower of followers) await follower.poll();
  }
}

async function canGrow(path: string): Promise<boolean> {
  if (path === STDIN) return false;
  try {
    if ((await stat(path).catch(() => undefined))?.isFile() === false) return false;
    const handle = await openIfPresent(path);
    if (handle) return !isGzip(await readHead(handle).finally(() => handle.close()));
  } catch (error) {
    throw cannotRead(path, error);
  }
  warn(`waiting for ${path} to appear`);
  return true;
}

/** One open file, and how far it has been read. */
class Tail {
  handle: FileHandle;
  fingerprint = '';
  activeAt = performance.now();
  readonly #lines: LineSplitter;
  #position = 0;

  constructor(handle: FileHandle, sink: LineSink) {
    this.handle = handle;
    this.#lines = new LineSplitter(sink);
  }

  /** Reads what is new. Returns false if the file was truncated, even if it has grown since. */
  async read(): Promise<boolean> {
    if (!(await this.#isIntact())) return false;
    for await (const chunk of fileChunks(this.handle, this.#position)) {
      // A slow reader of the output can hold this loop up for longer than a rotation takes.
      if (!(await this.#isIntact())) return false;
      this.#position += chunk.length;
      await this.#lines.push(chunk);
      this.activeAt = performance.now();
    }
    return true;
  }

  async close(): Promise<void> {
    await this.#lines.end();
    await this.handle.close();
  }

  async #isIntact(): Promise<boolean> {
    const fingerprint = fingerprintOf(await readHead(this.handle));
    if (!fingerprint.startsWith(this.fingerprint)) return false;
    this.fingerprint = fingerprint;
    return (await this.handle.stat()).size >= this.#position;
  }
}

/** Follows one path through renames, truncation and deletion. */
class Follower {
  readonly #path: string;
  readonly #sink: LineSink;
  #current: Tail | undefined;
  #retired: Tail[] = [];
  /** The fingerprints of files that were read, or were archives before following began. */
  readonly #known = new Set<string>();
  #started = false;
  #archivesMayHaveChanged = true;

  constructor(path: string, sink: LineSink) {
    this.#path = path;
    this.#sink = sink;
  }

  async poll(): Promise<void> {
    try {
      await this.#readRetired();
      const rotated = await this.#readCurrent();
      if (rotated || this.#archivesMayHaveChanged) await this.#readMissedArchives();
      // A rotation can overtake the listing, so look again after each change of file.
      this.#archivesMayHaveChanged = !this.#current;
      if (!this.#current) {
        const handle = await openIfPresent(this.#path);
        this.#current = handle && new Tail(handle, this.#sink);
        await this.#current?.read();
      }
    } catch (error) {
      throw cannotRead(this.#path, error);
    }
  }

  /** Returns whether the file was rotated away. */
  async #readCurrent(): Promise<boolean> {
    const tail = this.#current;
    if (!tail) return false;
    // Asked before reading, so that everything written before the rename is read now.
    const named = await stat(this.#path, { bigint: true }).catch(() => undefined);
    const held = await tail.handle.stat({ bigint: true });
    if (!(await tail.read())) {
      await this.#finishFromCopy(tail);
    } else if (named?.ino !== held.ino || named.dev !== held.dev) {
      tail.activeAt = performance.now();
      this.#retired.push(tail);
    } else {
      return false;
    }
    this.#remember(tail.fingerprint);
    this.#current = undefined;
    return true;
  }

  async #readRetired(): Promise<void> {
    const kept: Tail[] = [];
    for (const [index, tail] of this.#retired.entries()) {
      await tail.read();
      this.#remember(tail.fingerprint);
      const recent = this.#retired.length - index <= MAX_RETIRED;
      if (recent && performance.now() - tail.activeAt < RETIRE_AFTER_MS) kept.push(tail);
      else await tail.close();
    }
    this.#retired = kept;
  }

  /** After logrotate's `copytruncate`, the lines since the last poll are only in the copy. */
  async #finishFromCopy(tail: Tail): Promise<void> {
    for (const { handle, compressed, fingerprint } of await openArchives(this.#path)) {
      if (compressed || !fingerprint.startsWith(tail.fingerprint)) {
        await handle.close();
        continue;
      }
      await tail.handle.close();
      tail.handle = handle;
      await tail.read();
    }
    await tail.close();
  }

  /** A busy log can be rotated several times between two polls. */
  async #readMissedArchives(): Promise<void> {
    for (let missed = true; missed; this.#started = true) {
      missed = false;
      const archives = await openArchives(this.#path);
      const held = this.#current ? [...this.#retired, this.#current] : this.#retired;
      for (const tail of held) this.#remember(fingerprintOf(await readHead(tail.handle)));
      for (const { path, handle, fingerprint } of archives) {
        if (this.#started && fingerprint !== '' && !this.#known.has(fingerprint)) {
          await readStream(path, fileChunks(handle, 0), this.#sink);
          missed = true;
        }
        this.#remember(fingerprint);
        await handle.close();
      }
    }
  }

  #remember(fingerprint: string): void {
    // A Set keeps its order of insertion, so the first entry is the one unseen for longest.
    this.#known.delete(fingerprint);
    this.#known.add(fingerprint);
    if (this.#known.size > MAX_FINGERPRINTS) this.#known.delete(this.#known.keys().next().value!);
  }
}

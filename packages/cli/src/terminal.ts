import { escapeControls } from '@canonlog/core/internal';
import { whole } from './text/values.js';

const PROGRESS_FROM_BYTES = 16 * 1024 * 1024;
const PROGRESS_EVERY_MS = 100;
const CLEAR_LINE = '\r\x1b[K';

let progressIsShown = false;

/** Resolves once the text has left the process, so that a slow reader slows the input down. */
export function print(text: string): Promise<void> {
  clearProgress();
  // A failed write is handled by the stream's error listener, which ends the process.
  return new Promise((resolve) => process.stdout.write(text, () => resolve()));
}

export function warn(message: string): void {
  clearProgress();
  process.stderr.write(`canonlog: ${escapeControls(message)}\n`);
}

/** Returns a function to call with the size of each chunk read. The total is unknown for a pipe. */
export function trackProgress(total: number | undefined): (bytes: number) => void {
  if (!process.stderr.isTTY || process.env.TERM === 'dumb') return () => {};
  let read = 0;
  let shownAt = -Infinity;
  return (bytes) => {
    read += bytes;
    if ((total ?? read) < PROGRESS_FROM_BYTES) return;
    if (performance.now() - shownAt < PROGRESS_EVERY_MS) return;
    shownAt = performance.now();
    const share = total ? ` (${Math.min(100, Math.floor((100 * read) / total))}%)` : '';
    process.stderr.write(`${CLEAR_LINE}Read ${Math.round(read / 1e6)} MB${share}`);
    progressIsShown = true;
  };
}

export function clearProgress(): void {
  if (progressIsShown) process.stderr.write(CLEAR_LINE);
  progressIsShown = false;
}

export function counted(count: number, noun: string): string {
  return `${whole(count)} ${noun}${count === 1 ? '' : 's'}`;
}

// Shortens the frames of a stack trace.
import { startOfFrames } from '../model/frames.js';

let ownFrame: RegExp | undefined;

/** Matches frames in canonlog's packages. In an application's bundle, none can be told apart. */
function ownFramePattern(): RegExp {
  const here = /(?:\(|at )(?:file:\/\/)?([^(\n]*)[/\\]core[/\\]dist[/\\][a-z]{3}[/\\]/;
  const { stack } = new Error('here');
  const checkout = here.exec(String(stack).split('\n')[1] ?? '')?.[1]?.replace(/\W/g, '\\$&');
  const installed = String.raw`node_modules[/\\]@?canonlog[/\\]`;
  const packages = String.raw`[/\\][\w-]+[/\\]dist[/\\](?:esm|cjs)[/\\]`;
  return new RegExp(checkout ? `${installed}|${checkout}${packages}` : installed);
}

/**
 * Frames without canonlog's own wrappers, and without the last ones if the error around this one
 * has shown them. Where canonlog itself threw, its frames are the cause, and stay.
 */
export function tidyFrames(frames: string, outer: string | undefined): string {
  const own = (ownFrame ??= ownFramePattern());
  let lines: string[] | undefined;
  if (frames.includes('dist') && own.test(frames)) {
    const all = frames.split('\n');
    const first = all.findIndex((line, at) => at > 0 && !own.test(line));
    const isOurs = (at: number): boolean =>
      own.test(all[at] ?? '') ||
      (all[at]?.includes('AsyncLocalStorage.run') === true && own.test(all[at + 1] ?? ''));
    lines = all.filter((_line, at) => first < 0 || at < first || !isOurs(at));
  }
  if (outer === undefined) return lines?.join('\n') ?? frames;

  lines ??= frames.split('\n');
  const shown = new Set(outer.split('\n'));
  const kept = Math.max(lines.findLastIndex((line) => !shown.has(line)) + 1, 2);
  const repeated = lines.length - kept;
  if (repeated < 2) return lines.join('\n');
  return `${lines.slice(0, kept).join('\n')}\n    ... ${repeated} more, as above`;
}

/** A frame in a package, in Node itself, or in a built-in function such as `Array.map`. */
const LIBRARY_FRAME = /[/\\]node_modules[/\\]|[( ]node:|\((?:<anonymous>|index \d+)\)$/;

export function withoutLibraryFrames(text: string): string {
  const end = text.search(/\n {4}\.{3} \d+ more, as above$|$/);
  const start = startOfFrames(text.slice(0, end));
  const frames = text.slice(start, end).split('\n');
  return start === end
    ? text
    : text.slice(0, start) + frames.filter((frame) => !LIBRARY_FRAME.test(frame)).join('\n');
}

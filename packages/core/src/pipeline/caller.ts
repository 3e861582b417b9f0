import { isAbsolute, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Caller } from '../model/event.js';

/**
 * Who called `callee`, after `skipped` frames of ours. It reads the stack as text, because only that
 * form has source maps applied.
 */
export function findCaller(
  callee: (...args: never[]) => unknown,
  skipped: number,
): Caller | undefined {
  const { stackTraceLimit } = Error;
  try {
    const holder = { stack: '' };
    Error.stackTraceLimit = skipped + 1;
    Error.captureStackTrace(holder, callee);
    const frame = holder.stack.split('\n')[skipped + 1] ?? '';
    const match = /at (?:async )?(?:(.+?) \()?(.+?):(\d+):\d+\)?$/.exec(frame);
    if (!match) return undefined;
    const [, name, place = '', line] = match;
    const path = place.startsWith('file:') ? fileURLToPath(place) : place;
    const file = isAbsolute(path) ? relative(process.cwd(), path).replaceAll('\\', '/') : path;
    return { file, line: Number(line), ...(name && { function: name }) };
  } catch {
    return undefined;
  } finally {
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  }
}

// Decides whether a request gets its line, and at what level.
import { type Level, isLevel, parseLevel } from '../model/level.js';
import { attempt, reportOnce } from '../runtime/faults.js';
import type { CheckedOptions, Outcome } from './options.js';

export function isSkipped({ skip }: CheckedOptions, context: unknown, outcome: Outcome): boolean {
  if (typeof skip === 'function') return !!attempt('the skip option', () => skip(context, outcome));
  const { path, route } = outcome;
  return !!skip?.some((place) => {
    if (typeof place !== 'string') return path.search(place) >= 0;
    if (place.endsWith('*')) return path.startsWith(place.slice(0, -1));
    return place === path || place === route || (path.endsWith('/') && `${place}/` === path);
  });
}

/** `cutShort` is for a response that an error ended; `ordinary` is a route's own choice. */
export function levelOf(
  { level }: CheckedOptions,
  context: unknown,
  outcome: Outcome,
  cutShort: boolean,
  ordinary: Level | undefined,
): Level | 'none' {
  if (typeof level === 'function') {
    const answer = attempt('the level option', () => level(context, outcome));
    const chosen = parseLevel(answer);
    if (chosen && chosen !== 'all') return chosen;
    if (answer !== undefined) reportOnce('the level option gave something that is not a level');
  }
  if (outcome.status >= 500 || cutShort) return 'error';
  if (outcome.status >= 400 || outcome.aborted) return 'warning';
  return ordinary ?? (isLevel(level) ? level : 'info');
}

export function sampleRate({ sample }: CheckedOptions, context: unknown, outcome: Outcome): number {
  if (typeof sample === 'function') {
    const rate = attempt('the sample option', () => sample(context, outcome));
    if (typeof rate === 'number' && rate >= 0 && rate <= 1) return rate;
    if (rate !== undefined) reportOnce('the sample option must give a number from 0 to 1');
    return 1;
  }
  if (typeof sample !== 'object') return sample ?? 1;
  const { method, route, path } = outcome;
  const names = [`${method} ${route}`, route, `${method} ${path}`, path, '*'];
  return names.map((name) => sample.get(name ?? '')).find((rate) => rate !== undefined) ?? 1;
}

/**
 * An id's fixed place from 0 up to 1; a request is kept if that is below its rate. Services must
 * agree on it, across versions too: FNV-1a, then MurmurHash3's finaliser to spread similar ids.
 */
export function samplePoint(id: string): number {
  let hash = 0x811c9dc5;
  for (let index = 0; index < id.length; index++) {
    hash = Math.imul(hash ^ id.charCodeAt(index), 0x01000193);
  }
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return ((hash ^ (hash >>> 16)) >>> 0) / 2 ** 32;
}

// Decides whether work gets its line, and at what level.
import type { RawFields } from '../model/event.js';
import { type Level, parseLevel } from '../model/level.js';
import { attempt, reportOnce } from '../runtime/faults.js';
import type { Verdict, Work } from './work.js';

type Outcome = Verdict['outcome'];

export function isSkipped({ options: { skip }, context }: Work, outcome: Outcome): boolean {
  if (typeof skip === 'function') return !!attempt('the skip option', () => skip(context, outcome));
  const { path = '', route } = outcome;
  return !!skip?.some((place) => {
    if (typeof place !== 'string') return path.search(place) >= 0;
    if (place.endsWith('*')) return path.startsWith(place.slice(0, -1));
    return place === path || place === route || (path.endsWith('/') && `${place}/` === path);
  });
}

export function levelOf(
  { options: { level }, context }: Work,
  verdict: Verdict,
  preferred: Level | undefined,
): Level | 'none' {
  if (typeof level !== 'function') return verdict.level ?? preferred ?? level ?? 'info';
  const answer = attempt('the level option', () => level(context, verdict.outcome));
  const chosen = parseLevel(answer);
  if (chosen && chosen !== 'all') return chosen;
  if (answer !== undefined) reportOnce('the level option gave something that is not a level');
  return verdict.level ?? preferred ?? 'info';
}

export function sampleRate({ options: { sample }, context }: Work, outcome: Outcome): number {
  if (typeof sample === 'function') {
    const rate = attempt('the sample option', () => sample(context, outcome));
    if (typeof rate === 'number' && rate >= 0 && rate <= 1) return rate;
    if (rate !== undefined) reportOnce('the sample option must give a number from 0 to 1');
    return 1;
  }
  if (typeof sample !== 'object') return sample ?? 1;
  const { method, route, path } = outcome;
  // The most exact name comes first. A task's context is its name.
  const names = method ? [`${method} ${route}`, route, `${method} ${path}`, path] : [context];
  const rates = [...names, '*'].map((name) => sample.get(name as string));
  return rates.find((rate) => rate !== undefined) ?? 1;
}

/**
 * The fixed place of a trace or request, from 0 up to 1; it is kept if that is below its rate.
 * Services must agree on it, across versions too: FNV-1a, then MurmurHash3's finaliser to spread
 * similar ids.
 */
export function samplePoint({ trace_id, request_id }: RawFields): number {
  const id = trace_id ?? request_id;
  if (typeof id !== 'string') return Math.random();
  let hash = 0x811c9dc5;
  for (let index = 0; index < id.length; index++) {
    hash = Math.imul(hash ^ id.charCodeAt(index), 0x01000193);
  }
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return ((hash ^ (hash >>> 16)) >>> 0) / 2 ** 32;
}

// Hides a request's secrets where they turn up again: in an error's message, or in a Referer.
import type { Value } from '../model/event.js';
import { mapText } from './map-text.js';
import type { Rules } from './rules.js';
import { FILTERED } from './text.js';

/** Shorter text would match all over an error's message and stack. */
const SHORTEST = 6;
/** Shorter text may be part of an ordinary word, which would give it away if half were hidden. */
const SHORTEST_IN_A_WORD = 12;
const MOST_SECRETS = 40;

/** `segments` are secrets from the path, which are also hidden, however short, in a path or alone. */
export function hideRepeats(
  value: Value,
  secrets: readonly string[],
  rules: Rules,
  segments: readonly string[] = [],
): Value {
  const texts = [...new Set([...segments, ...secrets])]
    .filter(({ length }) => length >= SHORTEST && length <= rules.limits.string)
    .slice(0, MOST_SECRETS)
    .flatMap((secret) => [secret, encodeURIComponent(Buffer.from(secret).toString())])
    .filter((secret) => !FILTERED.includes(secret))
    .sort((a, b) => b.length - a.length);
  const short = new Set(segments.filter(({ length }) => length > 0 && length < SHORTEST));
  if (texts.length + short.size === 0) return value;

  const hideSegment = (segment: string): string => (short.has(segment) ? FILTERED : segment);
  return mapText(value, (text) =>
    texts.reduce(
      hide,
      short.size > 0 ? text.replace(/^[^/]+$|(?<=\/)[^\s/?#"']+/g, hideSegment) : text,
    ),
  );
}

function hide(text: string, secret: string): string {
  return text.replaceAll(secret, (_match, at: number) => {
    const neighbours = text.charAt(at - 1) + text.charAt(at + secret.length);
    return secret.length < SHORTEST_IN_A_WORD && /[a-z]/.test(neighbours) ? secret : FILTERED;
  });
}

// Every rule reads the original text and marks what it finds, and the text is rewritten once.
// A rule that read another's output could be made to find its markers, again and again.
import { FILTERED } from '../model/text.js';

export interface Span {
  readonly start: number;
  readonly end: number;
  /** What to write instead, if not the usual marker. */
  readonly text?: string;
  /** The key whose value this is, if it was found as one. */
  key?: string;
}

/** Adds the places of the secrets in `text` to `found`. */
export type Finder = (text: string, found: Span[]) => void;

/**
 * What searches have cost beyond reading the text once, in characters. Dense text takes many times as
 * long as prose, so whoever keeps a budget sets this to zero before a search, and reads it after.
 */
export const effort = { spent: 0 };

/** The text before `end`, with each span replaced. Spans that overlap become one. */
export function replaceSpans(text: string, spans: Span[], end: number = text.length): string {
  let result = '';
  let done = 0;
  for (const span of spans.sort((a, b) => a.start - b.start || b.end - a.end)) {
    if (span.start >= end) break;
    if (span.start >= done) result += text.slice(done, span.start) + (span.text ?? FILTERED);
    done = Math.max(done, span.end);
  }
  return result + text.slice(done, Math.max(done, end));
}

/** Where a match of the sticky `pattern` at `start` ends, or else `start`. */
export function endOfMatch(pattern: RegExp, text: string, start: number): number {
  pattern.lastIndex = start;
  return pattern.test(text) ? pattern.lastIndex : start;
}

/** Marks each match of `pattern` that passes `test`, apart from its first group, which leads it. */
export function matches(pattern: RegExp, test?: (secret: string, lead: string) => boolean): Finder {
  return (text, found) => {
    pattern.lastIndex = 0;
    for (let match; (match = pattern.exec(text));) {
      effort.spent += 8;
      const lead = match[1] ?? '';
      const end = pattern.lastIndex;
      const start = match.index + lead.length;
      if (start < end && (!test || test(text.slice(start, end), lead))) found.push({ start, end });
    }
  };
}

/** One pattern that matches where any of `patterns` does. */
export function anyOf(patterns: readonly RegExp[]): string {
  return `(?:${patterns.map(({ source }) => source).join('|')})`;
}

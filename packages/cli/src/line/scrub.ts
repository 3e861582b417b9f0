// Other loggers write headers, queries and bodies as they came, and a report is made to be passed on.
import { compileRules, snapshotField } from '@canonlog/core/internal';
import type { Entry } from './entry.js';

/** More than a line may have, so that nothing is cut. */
const SIZE = 2 ** 25;
const LIMITS = { message: SIZE, string: SIZE, line: SIZE, params: SIZE, width: SIZE, depth: 100 };
const RULES = compileRules({}, LIMITS);

export function scrubbed(entry: Entry): Entry {
  return snapshotField('line', entry, RULES) as Entry;
}

export function scrubbedText(text: string): string {
  return RULES.text(text, SIZE);
}

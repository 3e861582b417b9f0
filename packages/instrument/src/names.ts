// Names a statement by its shape. This runs for every query, so names are remembered.
import { replaceLiterals } from '@canonlog/core/internal';

const MOST_READ = 8192;
const MOST_REMEMBERED = 500;
const [HEAD, TAIL] = [250, 250];

const byText = new Map<string, string>();
const byOutline = new Map<string, string>();
let misses = 0;

/** Without escapes and comments, these are surely literals, unless they are in the first group. */
const LITERAL = /(`[^`]*`|"[^"]*"|\$\w+)|'[^']*'|\b\d+\b/g;
const UNSURE = /[\\#]|--|\/\*/;

const IN_LIST = /\b(in ?\( ?(?:\?|\$\d+))(?: ?, ?(?:\?|\$\d+))+/gi;
const MORE_ROWS = /\b(values ?\([^()]*\))(?: ?, ?\([^()]*(?:\)|$))+,?/gi;

export function statementName(text: unknown): string {
  if (typeof text !== 'string') return 'query';
  const long = text.length > MOST_READ;
  const known = long ? undefined : byText.get(text);
  if (known !== undefined) return known;

  // Where values are written into the text, each text is new, but its outline is not.
  const start = long ? text.slice(0, MOST_READ) : text;
  const outline = UNSURE.test(start) ? start : start.replace(LITERAL, '$1?');
  const alike = byOutline.get(outline);
  if (alike !== undefined) {
    // A text that recurs is soon among these. Keeping each of those that do not would be slow.
    if (!long && ++misses % 16 === 0) remember(byText, text, alike);
    return alike;
  }
  const name = copy(shorten(replaceLiterals(start)));
  remember(byOutline, outline, name);
  return name;
}

/** Lists of any length get one name. A long statement keeps its end, which has the conditions. */
function shorten(statement: string): string {
  const name = statement
    .replace(/\s+/g, ' ')
    .trim()
    .replace(IN_LIST, '$1')
    .replace(MORE_ROWS, '$1');
  return name.length > HEAD + TAIL ? `${name.slice(0, HEAD)} … ${name.slice(-TAIL)}` : name;
}

function remember(names: Map<string, string>, key: string, name: string): void {
  if (names.size >= MOST_REMEMBERED) names.clear();
  names.set(copy(key), name);
}

/** A piece of a string can keep the whole of it alive. */
function copy(text: string): string {
  return Buffer.from(text).toString();
}

/** A command's name can come from the application, as in `redis.call(name)`. */
export function commandName(name: unknown): string {
  return typeof name === 'string' && /^[\w.|-]{1,40}$/.test(name) ? name.toUpperCase() : 'COMMAND';
}

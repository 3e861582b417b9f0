// Names a statement by its shape. This runs for every query, so names are remembered.
import { replaceLiterals } from '@canonlog/core/internal';

const MOST_READ = 8192;
const MOST_REMEMBERED = 1000;
const MOST_OF_A_LENGTH = 12;
const [HEAD, TAIL] = [250, 250];

/** Looking among the outlines of one length is far quicker than hashing a long one. */
const byLength = new Map<number, { outline: string; name: string }[]>();
let remembered = 0;

/** Without escapes and comments, these are literals. A digit beside a quote or a `$` is in a name. */
const LITERAL = /'[^']*'|(?<![\w$`"])\d+(?![\w`"])/g;
const UNSURE = ['\\', '#', '--', '/*'];

const IN_LIST = /\b(in ?\( ?(?:\?|\$\d+))(?: ?, ?(?:\?|\$\d+))+/gi;
/** A row may hold calls such as `now()`, and the last may be cut off. */
const ROW = /\((?:[^()]|\([^()]*(?:\)|$))*(?:\)|$)/.source;
const MORE_ROWS = new RegExp(`\\b(values ?${ROW})(?: ?, ?${ROW})+,?`, 'gi');

export function statementName(text: unknown): string {
  if (typeof text !== 'string') return 'query';
  const start = text.slice(0, MOST_READ);
  const known = recall(start);
  if (known !== undefined) return known;
  // Where values are written into the text, each text is new, but its outline is not.
  const unsure = UNSURE.some((mark) => start.includes(mark));
  const outline = unsure ? start : start.replace(LITERAL, '?');
  return recall(outline) ?? remember(outline, shorten(replaceLiterals(start)));
}

function recall(outline: string): string | undefined {
  return byLength.get(outline.length)?.find((entry) => entry.outline === outline)?.name;
}

function remember(outline: string, name: string): string {
  if (remembered++ % MOST_REMEMBERED === 0) byLength.clear();
  const entry = { outline: copy(outline), name: copy(name) };
  const others = byLength.get(outline.length)?.slice(0, MOST_OF_A_LENGTH - 1) ?? [];
  byLength.set(outline.length, [entry, ...others]);
  return entry.name;
}

/** Lists of any length get one name. A long statement keeps its end, which has the conditions. */
function shorten(statement: string): string {
  const whole = statement.replace(/\s+/g, ' ').trim();
  const short = whole.replace(IN_LIST, '$1').replace(MORE_ROWS, '$1');
  const name = short === whole ? whole : renumber(short);
  return name.length > HEAD + TAIL ? `${name.slice(0, HEAD)} … ${name.slice(-TAIL)}` : name;
}

/** Closes the gaps in `$1`, `$2`…, which would tell how long a list was. */
function renumber(statement: string): string {
  const PLACE = /(?<![\w$])\$(\d+)/g;
  const used = new Set(Array.from(statement.matchAll(PLACE), ([, number]) => Number(number)));
  const order = [...used].sort((a, b) => a - b);
  return statement.replace(PLACE, (_, number) => `$${order.indexOf(Number(number)) + 1}`);
}

/** A piece of a string can keep the whole of it alive. */
function copy(text: string): string {
  return Buffer.from(text).toString();
}

/** A command's name can come from the application, as in `redis.call(name)`. */
export function commandName(name: unknown): string {
  return typeof name === 'string' && /^[\w.|-]{1,40}$/.test(name) ? name.toUpperCase() : 'COMMAND';
}

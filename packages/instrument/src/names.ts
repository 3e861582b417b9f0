// Names a statement by its shape. This runs for every query, so names are remembered.
import { replaceLiterals } from '@canonlog/core/internal';

const MOST_READ = 8192;
const MOST_REMEMBERED = 1000;
const MOST_OF_A_LENGTH = 12;
const [HEAD, TAIL] = [250, 250];

/** Looking among the outlines of one length is far quicker than hashing a long one. */
const byLength = new Map<number, { outline: string; name: string }[]>();
let remembered = 0;

/** A quoted name, or else a literal. That holds where there are no escapes, comments or `$$`. */
const LITERAL = /("[^"]*"|`[^`]*`)|'[^']*'|(?<![\w$?\x80-\uffff])\d+(?![\w\x80-\uffff])/g;
const UNSURE = /[\\#]|--|\/\*|\$(?!\d)/;

/** As `"user"."id"::text AS "user_id"`. */
const NAME = /(?:"[\w$]+"|`[\w$]+`|\w+)/.source;
const COLUMN = `${NAME}(?:\\.${NAME}){0,2}(?:::\\w+)?(?: as ${NAME})?,\\s*`;
const COLUMNS = new RegExp(`(?<![\\w$."\`])(${COLUMN})(?:${COLUMN}){3,}`, 'gi');
/** Enough columns are left of this list for it to be folded like any other. */
const FIRST_COLUMNS = new RegExp(
  `^(\\s*select\\s+(?:distinct\\s+)?(?:${COLUMN}){40})(?:${COLUMN}){1,5000}`,
  'i',
);
const LONGEST_LIST = 100;

const IN_LIST = /\b(in ?\( ?(?:\?|\$\d+))(?: ?, ?(?:\?|\$\d+))+/gi;
/** A row may hold calls such as `now()`, and the last may be cut off. */
const ROW = /\((?:[^()]|\([^()]*(?:\)|$))*(?:\)|$)/.source;
const MORE_ROWS = new RegExp(`\\b(values ?${ROW})(?: ?, ?${ROW})+,?`, 'gi');

export function statementName(text: unknown): string {
  if (typeof text !== 'string') return 'query';
  const start =
    text.length > MOST_READ ? text.replace(FIRST_COLUMNS, '$1').slice(0, MOST_READ) : text;
  const known = recall(start);
  if (known !== undefined) return known;
  // Where values are written into the text, each text is new, but its outline is not.
  const outline = UNSURE.test(start)
    ? start
    : start.replace(LITERAL, (_, name?: string) => name ?? '?');
  return recall(outline) ?? remember(outline, shorten(replaceLiterals(start)));
}

/** In MySQL, double quotes hold a string wherever they are. */
export function mysqlName(text: unknown): string {
  const name = statementName(text);
  return name.includes('"')
    ? name.replace(/"[^"]*"?|`[^`]*`/g, (quoted) => (quoted[0] === '"' ? '?' : quoted))
    : name;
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

/** Lists of any length get one name. A long statement loses its columns first, and keeps its end. */
function shorten(statement: string): string {
  const whole = statement.replace(/\s+/g, ' ').trim();
  const short = whole.replace(IN_LIST, '$1').replace(MORE_ROWS, '$1');
  const name = (short === whole ? whole : renumber(short)).replace(COLUMNS, (list, first) =>
    list.length > LONGEST_LIST ? `${first}…, ` : list,
  );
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

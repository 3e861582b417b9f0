// Takes the values out of SQL. The dialect is unknown, so where PostgreSQL, MySQL and SQLite read
// the same text differently, the statement itself has to tell, and in doubt the text goes.
import { type Span, replaceSpans } from './spans.js';

/** The start of a string, a comment or a quoted name; a placeholder or a word; a number; a sign. */
const TOKEN =
  /((?:[benx]|u&|_[a-z\d]{1,16})?')|(\$(?:[a-z_\x80-\uffff][\w\x80-\uffff]{0,62})?\$)|--|\/\*|((?:0x[\da-f_]*|0[bo][\d_]+|(?:\d[\d_]*(?:\.\d*)?|\.\d+)(?:e[+-]?\d*)?))|[$?]\d+|[a-z_\x80-\uffff][\w$\x80-\uffff]*|[^\s]/gi;

/** After these come values, and after those come names. MySQL quotes both with `"`. */
const BEFORE_VALUES = /^(?:[=<>]|values?|in|r?like|regexp|between|against|identified|then|else)$/i;
const BEFORE_NAMES = /^(?:select|from|join|on|where|and|or|set|as|order|group|returning|;)$/i;

/**
 * The statement with `?` for each literal, and without its comments. Placeholders and quoted names
 * stay. The text may be cut off at any point. It takes linear time.
 */
export function replaceLiterals(statement: string): string {
  return replaceSpans(statement, literalsIn(statement)).trimEnd();
}

export function findLiterals(sql: string, found: Span[]): void {
  for (const span of literalsIn(sql)) found.push(span);
}

interface Reading {
  readonly spans: Span[];
  /** Whether it made sense. */
  readonly sound: boolean;
}

/** With `dashEnds`, the statement stops at its last ` - `, where Knex puts the driver's message. */
export function literalsIn(sql: string, dashEnds: boolean = false): Span[] {
  const standard = read(sql, false, dashEnds);
  const doubt = sql.search(/\\['"]/);
  if (doubt < 0) return standard.spans;
  // A backslash escapes a quote in MySQL alone. The wrong reading nearly always ends in nonsense.
  const mysql = read(sql, true, dashEnds);
  if (standard.sound !== mysql.sound) return (standard.sound ? standard : mysql).spans;
  const same = (span: Span, at: number): boolean => span.end === standard.spans[at]?.end;
  if (mysql.spans.length === standard.spans.length && mysql.spans.every(same)) return mysql.spans;
  return [...mysql.spans, { start: doubt, end: sql.length, text: '?' }];
}

function read(sql: string, backslashes: boolean, dashEnds: boolean): Reading {
  const spans: Span[] = [];
  let dash: { count: number; sound: boolean } | undefined;
  let sound = true;
  let amongValues = false;
  let quotesNames = false;
  let previous = '';
  const quotesValues = sql.includes('"');

  TOKEN.lastIndex = 0;
  for (let match = TOKEN.exec(sql); match; match = TOKEN.exec(sql)) {
    const { 0: token, 1: string, 2: dollars, 3: number } = match;
    let start = match.index;
    let end = TOKEN.lastIndex;
    let replacement: string | undefined;

    if (string || token === '"' || token === '`') {
      const escapes = token !== '`' && (backslashes || /^e/i.test(token));
      end = pastQuote(sql, end, token.slice(-1), escapes);
      // A string that never ends, or runs into a word, was misread or cut off.
      if (end > sql.length || /\w/.test(sql.charAt(end))) sound = false;
      const isName = sql[end] === '.' || previous === '.' || quotesNames || !amongValues;
      if (string || (token === '"' && (!isName || end > sql.length))) replacement = '?';
      else if (token === '"' && /^(?:from|join|into|update|table|\.)$/i.test(previous)) {
        quotesNames = true;
      }
    } else if (dollars) {
      end = past(sql, dollars, end);
      replacement = '?';
    } else if (number) {
      if (previous === '-' && /[=<>(,] ?-$/.test(sql.slice(Math.max(start - 3, 0), start))) start--;
      replacement = '?';
    } else if (
      token === '/*' ||
      token === '--' ||
      (token === '#' && !/[>-]/.test(sql[end] ?? ''))
    ) {
      end = token === '/*' ? pastComment(sql, end) : past(sql, '\n', end);
      const before = sql[start - 1] ?? ' ';
      if (/\s/.test(before)) while (/\s/.test(sql.charAt(end))) end++;
      replacement = /\s/.test(before + sql.charAt(end)) ? '' : ' ';
    } else if (token === '\\') sound = false;
    else if (token === '-' && sql.startsWith(' - ', start - 1))
      dash = { count: spans.length, sound };
    else if (quotesValues && BEFORE_VALUES.test(token)) amongValues = true;
    else if (amongValues && BEFORE_NAMES.test(token))
      amongValues = /^and$/i.test(token) && previous === '"';

    if (replacement !== undefined) spans.push({ start, end, text: replacement });
    previous = token;
    TOKEN.lastIndex = end;
  }
  if (!dashEnds || !dash) return { spans, sound };
  return { spans: spans.slice(0, dash.count), sound: dash.sound };
}

/** Past the closing quote, or beyond the text if there is none. A doubled quote closes nothing. */
function pastQuote(sql: string, from: number, quote: string, backslashes: boolean): number {
  for (let at = from; at < sql.length; at++) {
    if (backslashes && sql[at] === '\\') at++;
    else if (sql[at] === quote && sql[++at] !== quote) return at;
  }
  return sql.length + 1;
}

function past(sql: string, closer: string, from: number): number {
  const at = sql.indexOf(closer, from);
  return at < 0 ? sql.length : at + closer.length;
}

/** PostgreSQL's comments nest. */
function pastComment(sql: string, from: number): number {
  const edges = /\/\*|\*\//g;
  edges.lastIndex = from;
  for (let depth = 1, edge; (edge = edges.exec(sql));) {
    if ((depth += edge[0] === '/*' ? 1 : -1) === 0) return edges.lastIndex;
  }
  return sql.length;
}

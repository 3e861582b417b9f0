// The values that databases and ORMs quote in their messages. These are found by the text alone,
// because a message is often logged without its error. To add one, add a row.
import { endOfNested } from './pairs.js';
import { type Span, anyOf, effort, matches } from './spans.js';
import { startOfFrames } from '../model/frames.js';
import { literalsIn } from './statement.js';
import { CUT } from '../model/text.js';

/**
 * What comes before a value, and what comes after it. Few servers escape what they quote, so text
 * closes a value where it last occurs, and a pattern where it first does. With neither, or if the
 * closer is missing, the value runs to the end of the message.
 */
const QUOTED: readonly (readonly [opener: RegExp, closer?: string | RegExp])[] = [
  // PostgreSQL
  [/(?:row|Zeile|ligne en échec|fila que falla) (?:contains|enthält|contient|contiene) \(/, ')'],
  [
    /\)=\((?<=[ »«"]\([^=\n]{1,256}\)=\()/,
    /\)(?= (?:already exists|is not present|is still ref|is duplicated|conflicts with)|\.?$)/,
  ],
  [/invalid (?:input (?:syntax|value) for [\w ."[\]]{1,96}|\w{1,16} value): \\?"/, '"'],
  [/(?:out of range|malformed \w{1,16} literal|(?:error in|no operand in) ts\w{5,6}): \\?"/, '"'],
  [/value \\?"(?=[\d.+-]{1,64}\\?" is out of range)|"(?=[\d.e+-]{1,64}" is out of range)/, /\\?"/],
  [/invalid value "(?=[^]{0,64}" for ")|time zone "(?=[^]{0,64}" not rec)/, /" (?:for|not rec)/],
  [/Token "(?=[^"]{0,256}" is invalid)|, but found "/, '"'],
  [/(?:JSON data|COPY \w{1,64}), line \d{1,9}(?:, column \w{1,64})?: /],
  [/(?:portal(?: "\w{1,64}")?(?: with)? parameters?:? )\$\d{1,5} = /],
  // Syntax errors of PostgreSQL and SQLite, where they are at a literal
  [/(?:near|unrecognized token:) \\?"(?=[A-Za-z]?'|\d|\$\w{0,32}\$)/, '"'],
  // MySQL and MariaDB
  [/Duplicate entry \\?'/, "' for key"],
  [/[Ii]ncorrect [\w ]{1,24} value: \\?'/, /'(?= for (?:column|function)|$)/],
  [/syntax to use near \\?'/, "' at line"],
  // SQL Server
  [/duplicate key value is \(/, ')'],
  // MongoDB
  [/dup key: \{ ?(?:[\w.]{0,128}: )?/, ' }'],
  [
    /(?:non-numeric argument:|in element|to traverse the element|in document|geo keys:|type\.) \(?\{(?:[\w.]{1,128}: )?/,
    '}',
  ],
  [/(?:have been altered to|Expected a number in:) [\w.$]{1,128}: /],
  [/(?:Failed to parse \w{1,16}|Error parsing date string) '/, "'"],
  // Mongoose
  [/Cast to [\w[\]]{1,32} failed for value /, / (?:\(type \w{1,32}\) )?at path \\?"/],
  [/Path `[^`]{1,128}` \(/, /(?:, length \d+)?\) is (?:longer|shorter|more|less|before|after) /],
  [/Path `[^`]{1,128}` is invalid \(/, /\)\.(?=$|, [\w.]{1,128}: )/],
  [/for path `[^`]{1,128}` with value `/, /`(?=$|, [\w.]{1,128}: )/],
  [/No document found for query \\?"/, '" on model'],
  // Redis
  [/with args beginning with: /],
  // Drizzle, TypeORM, Sequelize and Prisma
  [/(?:\n|\\n)params: (?=[^])/],
  [/entity of type \\?"\w{1,64}\\?" matching: |-- PARAMETERS: /],
  [/unterminated string literal:\n/],
  [/Unable to fit \w{1,16} value '/, "'"],
];

/** Statements that a message quotes, and what ends them. */
const STATEMENTS: readonly (readonly [opener: RegExp, closer: RegExp])[] = [
  [/(?:Failed query|query failed): /, /(?:\n|\\n)params: | -- PARAMETERS: |$/],
  [/Failed to run the query '/, /'?$/],
  [/SQL statement "/, /"\nPL\/|"?$/],
  // An error's own fields, after `JSON.stringify` or `util.inspect`.
  [
    /\b(?:sql|query)"?: ?["'`](?=(?:insert|update|select|delete|INSERT|UPDATE|SELECT|DELETE) )/,
    /["'`](?:,\s*"?\w+"?:|\s*\})|$/,
  ],
];

/** Knex puts the statement, with its values, before ` - ` and the driver's message. */
const KNEX =
  /\b(?:(?:insert|replace|merge) (?:\w+ )?into \S|update \S{1,128} set |delete from \S|select (?:distinct )?(?:[*`"\d]|\w{1,64}(?:[,.(]| from ))|with \S{1,64} as \(|(?:do|DO) \$|(?:call|CALL) [\w.]{1,64}\(|(?:create|alter) (?:or replace |table |function |user |role )|(?:INSERT|REPLACE) INTO |UPDATE \S{1,128} SET |DELETE FROM |SELECT )/;

const AFTER_UNCLOSED_LITERAL =
  / - (?:unterminated quoted|unrecognized token|You have an error in your SQL)/;

const SERIALISED = /driverError|sqlState|sqlMessage|Failed query|keyPattern|ReplyError|Sequelize/;
const SERIALISED_VALUES = /\b(?:parameters|params|keyValue|args|instance|fields)"?: ?(?=[[{])/g;

/** Prisma prints the arguments of a call that it refuses, and what was wrong with them. */
const findPrismaArguments = matches(
  /()"(?:[^"\\\n]|\\.)*"?|(: |^[ +?]+|provided |, |\[)-?\d[\w.]*(?!\w| +[^\s~])/gm,
);

/** Mongoose puts the value before the words, or wherever the application's own message has it. */
const findEnumValues = matches(/((?:^|: )`)(?:(?!: `)[^]){0,256}?(?=` is not a valid enum value)/g);
const findUnusualWords = matches(/(?<![\w`@.+-])[\w@.+-]{4,}(?![\w`@.+:-])/g, (word) =>
  /[\d@]/.test(word),
);

/** Every message above passes this cheaper test, which a sentence with a colon does not. */
const MAY_QUOTE =
  /["`({\0]|'(?<![a-z]')| - |:(?<=(?:params|with|ailed|query|literal|ERS|(?:line|column) \w{1,64}):)/;

let opens: RegExp | undefined;
let openers: RegExp[] | undefined;

export function findDriverValues(whole: string, found: Span[]): void {
  if (!whole.includes(' ') || !MAY_QUOTE.test(whole)) return;
  opens ??= new RegExp(
    `${anyOf([...QUOTED, ...STATEMENTS].map(([opener]) => opener))}|${KNEX.source}|${SERIALISED.source}| invocation|enum value|alidation failed: `,
  );
  if (!opens.test(whole)) return;
  effort.spent += 64 + whole.length / 2;
  const text = whole.slice(0, startOfFrames(whole));
  const cut = text.endsWith(CUT);
  const within = (start: number, end: number, find: (part: string) => Span[]): void => {
    for (const span of find(text.slice(start, end))) {
      found.push({ ...span, start: span.start + start, end: Math.min(span.end + start, end) });
    }
  };
  const from = (start: number, find: typeof findEnumValues): void =>
    within(start, text.length, (part) => {
      const spans: Span[] = [];
      if (start >= 0) find(part, spans);
      return spans;
    });

  openers ??= QUOTED.map(([opener]) => new RegExp(opener, 'g'));
  openers.forEach((opener, row) => {
    for (opener.lastIndex = 0; opener.test(text);) {
      const [start, closer] = [opener.lastIndex, QUOTED[row]?.[1]];
      const rest = text.slice(start);
      let length = -1;
      if (typeof closer === 'object') length = rest.search(closer);
      else if (closer && !cut) length = rest.lastIndexOf(closer);
      const end = (opener.lastIndex = length < 0 ? text.length : start + length);
      if (end > start) found.push({ start, end });
    }
  });

  const serialised = SERIALISED.test(text);
  for (const [row, [opener, closer]] of STATEMENTS.entries()) {
    if (row === STATEMENTS.length - 1 && !serialised) break;
    for (let end = 0, match; (match = opener.exec(text.slice(end)));) {
      const start = end + match.index + match[0].length;
      end = start + text.slice(start).search(closer);
      within(start, end, literalsIn);
    }
  }
  const knex = cut || text.includes(' - ') ? text.search(KNEX) : -1;
  if (knex >= 0) {
    const unclosed = text.search(AFTER_UNCLOSED_LITERAL);
    within(knex, unclosed > knex ? unclosed : text.length, (sql) =>
      literalsIn(sql, unclosed <= knex),
    );
  }

  for (SERIALISED_VALUES.lastIndex = 0; serialised && SERIALISED_VALUES.test(text);) {
    const start = SERIALISED_VALUES.lastIndex;
    found.push({ start, end: (SERIALISED_VALUES.lastIndex = endOfNested(text, start)) });
  }
  from(text.search(/\(\)` invocation(?::| in\n)/), findPrismaArguments);
  if (text.includes('valid enum value')) findEnumValues(text, found);
  from(
    text.search(/(?<=^Validation|: Validation|[A-Za-z] validation) failed: [\w.]+: /),
    findUnusualWords,
  );
}

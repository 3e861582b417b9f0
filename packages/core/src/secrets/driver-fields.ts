// The fields in which database drivers and ORMs attach values to their errors.
import { wordSet } from './key-words.js';
import { isError, isPlain, read } from '../model/kinds.js';
import { FILTERED } from '../model/text.js';

/** An error is a driver's if it has all the keys of a row. Copies such as `{ ...error }` count too. */
const MARKS: readonly (readonly string[])[] = [
  ['severity', 'routine'], // pg, postgres.js
  ['sqlState'], // mysql2, mariadb
  ['sql', 'errno'], // sqlite3
  ['driverError'], // TypeORM
  ['entityClass', 'criteria'],
  ['sql', 'parent'], // Sequelize
  ['validatorKey'],
  ['record', 'errors', 'stack'],
  ['query', 'params', 'cause'], // Drizzle
  ['errorLabelSet'], // MongoDB
  ['keyPattern'],
  ['writeErrors'],
  ['errInfo'],
  ['kind', 'path', 'properties'], // Mongoose
  ['kind', 'path', 'stringValue'],
  ['kind', 'path', 'value', 'name'],
  ['filter', 'query', 'stack'],
  ['replies', 'errorIndexes'], // node-redis
  ['clientVersion'], // Prisma
];

/** At any depth of such an error, these hold values... */
export const VALUE_KEYS = wordSet(`
  parameters params bindings args values value stringValue instance fields criteria filter
  keyValue op insertedDocs consideredValue consideredValues replies record`);

/** ...and these a statement. */
export const STATEMENT_KEYS = wordSet('sql query internalQuery internal_query');

const WITH_VALUES = /^\s{0,64}(?:select|insert|update|delete|with|merge|replace|call)\s/i;

/** No error is a driver's without one of these keys. */
const CLUES = new Set(['command', 'sql', 'query', ...MARKS.map(([first]) => first)]);

/** For an error's few fields, where asking for every mark would be an eighth of the line's cost. */
export function areDriverFields(fields: object): boolean {
  return Object.keys(fields).some((key) => CLUES.has(key)) && isDriverError(fields);
}

export function isDriverError(source: object): boolean {
  // The `command` of ioredis is an object, while that of a failed program is text.
  const { command, sql, query = sql } = source as Record<string, unknown>;
  if (isPlain(command) && 'args' in command && 'message' in source) return true;
  // An application's own error, with the statement that failed.
  if (typeof query === 'string' && 'stack' in source && WITH_VALUES.test(query)) return true;
  return MARKS.some((keys) => keys.every((key) => key in source));
}

/** What to show for one of `VALUE_KEYS`. The keys of an object are columns, and stay. */
export function withoutValues(key: string, value: unknown, width: number): unknown {
  // Sequelize's list of a foreign key's columns.
  if (value === undefined || value === null || (key === 'fields' && Array.isArray(value))) {
    return value;
  }
  if (key === 'replies' && Array.isArray(value)) {
    return value.slice(0, width + 1).map((reply) => (isError(reply) ? reply : FILTERED));
  }
  if (!isPlain(value)) return FILTERED;
  const columns = Object.keys(value).slice(0, width + 1);
  return Object.fromEntries(columns.map((column) => [column, FILTERED]));
}

const MOST_VALUES = 32;

/**
 * The values on an error, its causes and its members. A trigger, a validator or a wrapping error
 * may quote them in words of its own.
 */
export function boundValues(error: object, found: string[] = [], depth: number = 3): string[] {
  const { value, parameters, params, cause, errors } = error as Record<string, unknown>;
  const given = value ?? parameters ?? params;
  if (given !== undefined && isDriverError(error)) {
    for (const item of Array.isArray(given) ? given.slice(0, MOST_VALUES) : [given]) {
      if (typeof item === 'string' || typeof item === 'number') found.push(String(item));
    }
  }
  if (depth === 0 || (cause === undefined && errors === undefined)) return found;
  const members = isPlain(errors) || Array.isArray(errors) ? Object.keys(errors).slice(0, 16) : [];
  for (const member of [cause, ...members.map((key) => read(errors as object, key))]) {
    if (found.length >= MOST_VALUES) break;
    if (typeof member === 'object' && member !== null) boundValues(member, found, depth - 1);
  }
  return found;
}

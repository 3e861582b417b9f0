// better-sqlite3 and node:sqlite, whose statements have the same synchronous methods. Node's channel
// exists only from 26, and gives a quick query no duration.
import { createRequire } from 'node:module';
import { endCall, locate } from '../callers.js';
import { currentCalls, safely } from '../calls.js';
import type { Around, Call, Hooks, Method } from '@canonlog/core/internal';
import { prototypeOf } from '../prototypes.js';
import { statementName } from '../names.js';

type TextOf = (self: never, args: unknown[]) => unknown;

export function betterSqlite3(hooks: Hooks, exports: unknown, folder?: string): boolean {
  type Database = new (name: string) => { prepare(sql: string): object; close(): void };
  const Database = ((exports as { default?: unknown }).default ?? exports) as Database;
  let found = false;
  hooks.wrap(Database.prototype, 'exec', timed(firstArgument));
  const wrapped = hooks.wrap(Database.prototype, 'prepare', (original, database, args) => {
    const statement = original.apply(database, args) as object;
    found ||= timeStatements(hooks, Object.getPrototypeOf(statement), source);
    return statement;
  });
  // The class of statements is not exported, and the application may have prepared all of its own.
  // It can have, if the addon is loaded, or if it has handed the package over.
  const files = Object.keys(createRequire(process.execPath).cache);
  if (wrapped && (!folder || files.some((file) => /better.sqlite3.*\.node$/.test(file)))) {
    const database = new Database(':memory:');
    database.prepare('select 1');
    database.close();
  }
  return wrapped;
}

export function nodeSqlite(hooks: Hooks): void {
  const exports = quietly(() => process.getBuiltinModule?.('node:sqlite'));
  const database = prototypeOf(exports, 'DatabaseSync');
  timeStatements(hooks, prototypeOf(exports, 'StatementSync'), sourceSQL);
  hooks.wrap(database, 'exec', timed(firstArgument));
  hooks.wrap(database, 'createTagStore', (original, self, args) => {
    const store = original.apply(self, args) as object;
    timeStatements(hooks, Object.getPrototypeOf(store), template);
    return store;
  });
}

const firstArgument: TextOf = (_, [text]) => text;
const source: TextOf = (statement: { source?: string }) => statement.source;
const template: TextOf = (_, [parts]) => (Array.isArray(parts) ? parts.join('?') : undefined);
const sourceSQL: TextOf = (statement: { sourceSQL?: string }) => {
  try {
    return statement.sourceSQL;
  } catch {
    // Its database is closed, which the call itself is about to say.
    return undefined;
  }
};

/** Loading node:sqlite warns that it is experimental, which is not news to an application without it. */
function quietly<T>(load: () => T): T {
  const { emitWarning } = process as { emitWarning: unknown };
  process.emitWarning = () => {};
  try {
    return load();
  } finally {
    Object.assign(process, { emitWarning });
  }
}

function timeStatements(hooks: Hooks, prototype: unknown, textOf: TextOf): boolean {
  hooks.wrap(prototype, 'iterate', timedRows(textOf));
  return ['run', 'get', 'all'].every((method) => hooks.wrap(prototype, method, timed(textOf)));
}

function timed(textOf: TextOf): Around<never> {
  return (original, self, args) => {
    const call = currentCalls()?.open('db', statementName(textOf(self, args)), 'blocking');
    let failed = true;
    try {
      const result = original.apply(self, args);
      failed = false;
      return result;
    } finally {
      if (call) finish(call, failed);
    }
  };
}

function finish(call: Call, failed: boolean): void {
  endCall(call, failed);
  locate();
}

/** The query runs as its rows are asked for. The time between rows is the application's. */
function timedRows(textOf: TextOf): Around<never> {
  return (original, self, args) => {
    const rows = original.apply(self, args) as Record<'next' | 'return', Method>;
    const call = currentCalls()?.open('db', statementName(textOf(self, args)), 'blocking');
    if (!call) return rows;
    call.pause();
    const step = (method: 'next' | 'return') => (value?: unknown) => {
      let row: IteratorResult<unknown> | undefined;
      safely(() => call.run('blocking'));
      try {
        return (row = rows[method](value) as IteratorResult<unknown>);
      } finally {
        safely(() => (!row || row.done ? finish(call, !row) : call.pause()));
      }
    };
    // better-sqlite3 freezes its iterators.
    return Object.create(rows, {
      next: { value: step('next') },
      return: { value: step('return') },
      [Symbol.iterator]: {
        value(this: unknown) {
          return this;
        },
      },
    }) as unknown;
  };
}

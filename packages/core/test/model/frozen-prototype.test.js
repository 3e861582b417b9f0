import test from 'ava';
import { runProgram } from '../../../../test/support/program.js';

const KEYS = ['toString', 'constructor', 'valueOf', 'hasOwnProperty'];

/** Each logs one line with `fields`, whose keys cannot be assigned once Object.prototype is frozen. */
const WAYS = {
  'a call': `log.info('a', fields)`,
  'merged arguments': `log.info('a', { b: 1 }, fields)`,
  'beside an error': `log.error('a', new Error('b'), fields)`,
  'a child': `log.child(fields).child({ b: 1 }).info('a')`,
  'a scope': `log.run(fields, () => log.module('m').info('a'))`,
  'a task': `log.task('a', fields, () => {})`,
  'the configuration': `configure({ metadata: fields }); log.info('a')`,
  'a translator': `configure({ translators: [(event) => ({ ...event, fields })] }); log.info('a')`,
  console: `configure({ console: true }); console.log('a', fields)`,
  pino: `pinoDestination().write(JSON.stringify({ level: 30, ...fields }))`,
  winston: `winstonTransport().write({ level: 'info', message: 'a', ...fields })`,
};

test('with a frozen Object.prototype, keys such as toString are logged in every way', async (t) => {
  const each = Object.values(WAYS).map(
    (call) => `
      ${call};
      configure({ console: false, translators: null, metadata: Object.fromEntries(keys.map((key) => [key, null])) });`,
  );
  const { lines, reports, code } = await runProgram(`
    Object.freeze(Object.prototype);
    const { configure, log } = await import('@canonlog/core');
    const { pinoDestination, winstonTransport } = await import('@canonlog/core/adapters');
    const keys = ${JSON.stringify(KEYS)};
    const fields = Object.fromEntries(keys.map((key) => [key, 1]));
    configure({ modules: { toString: 'debug' }, handlers: { valueOf: () => {} } });
    ${each.join('')}`);
  const kept = lines.map((line) => KEYS.filter((key) => line[key] === 1));
  t.deepEqual([reports, code], [[], 0]);
  t.deepEqual(
    Object.fromEntries(Object.keys(WAYS).map((way, at) => [way, kept[at]])),
    Object.fromEntries(Object.keys(WAYS).map((way) => [way, KEYS])),
  );
});

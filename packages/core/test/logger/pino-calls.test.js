import test from 'ava';
import { configure, log } from '@canonlog/core';
import { collect, hasLines } from '../../../../test/support/lines.js';
import { runProgram } from '../../../../test/support/program.js';

const HIDDEN = '[FILTERED]';
const run = (source) => runProgram(`import { configure, log } from '@canonlog/core'; ${source}`);

test.serial("isLevelEnabled takes pino's names of levels", (t) => {
  collect({ level: 'warning' });
  const names = ['trace', 'info', 'warn', 'fatal', 'silent'];
  t.deepEqual(names.filter(log.isLevelEnabled), ['warn', 'fatal']);
});

test.serial('setBindings changes one child, and bindings gives what its lines carry', (t) => {
  const seen = collect();
  const parent = log.child({ shop: 1 });
  const child = parent.child({ till: 2 });
  child.setBindings({ clerk: 3, token: 't' });
  child.info('a');
  parent.info('b');
  t.deepEqual(log.run({ id: 4 }, child.bindings), {
    id: 4,
    shop: 1,
    till: 2,
    clerk: 3,
    token: 't',
  });
  hasLines(t, seen.lines, [
    { shop: 1, clerk: 3, token: HIDDEN },
    { shop: 1, clerk: undefined },
  ]);
});

test.serial('setBindings on log stays in its scope, and outside any is for every line', (t) => {
  const seen = collect();
  t.teardown(() => configure({ metadata: { region: null } }));
  log.setBindings({ region: 'eu' });
  log.task('first', () => log.setBindings({ customer: 7 }));
  log.task('second', () => {});
  hasLines(t, seen.lines, [
    { region: 'eu', customer: 7 },
    { region: 'eu', customer: undefined },
  ]);
});

test.serial(
  'flush calls back once the handlers are done, with an error after a loss',
  async (t) => {
    let written = 0;
    const slow = () => new Promise(setImmediate).then(() => written++);
    collect({ handlers: { default: slow } });
    log.info('a');
    t.deepEqual([await new Promise(log.flush), written], [undefined, 1]);
    t.is(log.flush(), undefined);

    const { stdout } = await run(`
    configure({ handlers: { default: () => { throw new Error('down'); } } });
    log.info('a');
    log.flush((error) => console.log(error.message));`);
    t.is(stdout, 'canonlog: some lines were not written\n');
  },
);

test.serial("a child's level holds for it and its own children alone", (t) => {
  const seen = collect({ modules: { db: 'error' } });
  const verbose = log.child({}, { level: 'trace' });
  verbose.debug('a');
  verbose.child({}).module('db').debug('b');
  log.debug('not this');
  verbose.child({}, { level: 'silent' }).fatal('nor this');
  hasLines(t, seen.lines, [{ msg: 'a' }, { msg: 'b' }]);
  t.is(verbose.level, 'debug');
});

test.serial("a child's redact hides its fields, and leaves its parent's lines alone", (t) => {
  const seen = collect({ scrub: { paths: ['street'] } });
  const parent = log.child({ buyer: { mail: 'a', name: 'b' } });
  const child = parent.child({ phone: 'c' }, { redact: ['phone', '*.mail', 'err.customer'] });
  const error = Object.assign(new Error('no'), { customer: 'd' });
  log.run({}, () => {
    child.error('a', error, { seller: { mail: 'e' }, street: 'f' });
    child.child({}, { redact: { paths: ['zip'] } }).info({ zip: 'g' }, 'got %o', { phone: 'h' });
    parent.info('c', { phone: 'i' });
  });
  hasLines(t, seen.lines, [
    {
      phone: HIDDEN,
      buyer: { mail: HIDDEN, name: 'b' },
      seller: { mail: HIDDEN },
      street: HIDDEN,
      error: { customer: HIDDEN },
    },
    { msg: `got { phone: '${HIDDEN}' }`, zip: HIDDEN, phone: HIDDEN },
    { buyer: { mail: 'a' }, phone: 'i' },
  ]);
});

test('each option of child that is not honoured gets one notice', async (t) => {
  const { lines, reports } = await run(`
    for (const n of [1, 2]) {
      const redact = { paths: ['n'], remove: false };
      log.child({ n }, { redact, level: 'loud', msgPrefix: '> ', serializers: { n: String } }).info('a');
    }`);
  hasLines(t, lines, [{ n: HIDDEN }, { n: HIDDEN }]);
  const named = reports.map(({ msg }) => /ignores its option (\w+)/.exec(msg)[1]);
  t.deepEqual(named.sort(), ['level', 'msgPrefix', 'remove', 'serializers']);
});

test('the options that Fastify itself gives to child get no notice', async (t) => {
  const { lines, stderr } = await run(`
    import Fastify from 'fastify';
    await Fastify({ loggerInstance: log }).get('/', async (request) => request.log.warn('a') ?? '').inject('/');`);
  t.true(lines.some(({ msg }) => msg === 'a'));
  t.is(stderr, '');
});

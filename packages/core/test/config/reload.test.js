import fs from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { hasLines, parseLines, until } from '../../../../test/support/lines.js';
import { scratchFolder } from '../../../../test/support/program.js';
import { configFile, messages, save, startService } from './support.js';

const DB_DEBUG = `log.module('db').enabled('debug')`;

/** Starts a program on a file. `change` saves other settings and waits until they are in force. */
async function serve(t, settings, setUp) {
  const path = configFile(t, settings);
  const service = startService(t, { LOG_CONFIG: path }, setUp);
  await service.run(`log.enabled('info')`);
  let version = 0;
  async function change(next) {
    const mark = `version${++version}`;
    save(path, { ...next, modules: { ...next.modules, [mark]: 'none' } });
    await service.until(`'${mark}' in configuration().modules`);
  }
  return { ...service, path, change };
}

test('an edit in place, of the same size and time, turns on debug for one module', async (t) => {
  const service = await serve(t, { modules: { db: 'error' } }, `const db = log.module('db');`);
  const { atime, mtime } = fs.statSync(service.path);
  await service.run(`db.debug('before')`);
  fs.writeFileSync(service.path, JSON.stringify({ modules: { db: 'debug' } }));
  fs.utimesSync(service.path, atime, mtime);
  await service.until(DB_DEBUG);
  await service.run(`db.debug('after'), log.debug('other')`);
  t.deepEqual(messages((await service.end()).lines), ['after']);
});

test('each swap of the link in a Kubernetes ConfigMap is followed', async (t) => {
  const folder = scratchFolder(t);
  function publish(version, db) {
    fs.mkdirSync(join(folder, `..${version}`));
    save(join(folder, `..${version}/log.json`), { modules: { db } });
    fs.symlinkSync(`..${version}`, join(folder, '..data_tmp'));
    fs.renameSync(join(folder, '..data_tmp'), join(folder, '..data'));
    fs.rmSync(join(folder, `..${version - 1}`), { recursive: true, force: true });
  }
  publish(1, 'error');
  fs.symlinkSync('..data/log.json', join(folder, 'log.json'));
  const service = startService(t, { LOG_CONFIG: join(folder, 'log.json') });
  t.false(await service.run(DB_DEBUG));
  publish(2, 'debug');
  await service.until(DB_DEBUG);
  publish(3, 'error');
  await service.until(`!${DB_DEBUG}`);
  t.is((await service.end()).stderr, '');
});

test('what the file no longer says goes back to what the code says', async (t) => {
  const settings = {
    level: 'error',
    metadata: { env: 'file', extra: 1 },
    scrub: { keys: ['city'] },
    limits: { message: 2 },
    handlers: { default: { format: 'pretty' } },
  };
  const service = await serve(t, settings, `configure({ metadata: { env: 'code' } });`);
  await service.run(`configure({ level: 'debug', scrub: { keys: ['iban'] } })`);
  t.false(await service.run(`log.enabled('debug')`));
  await service.change({});
  await service.run(`log.debug('hello', { city: 'Oslo', iban: 1 })`);
  hasLines(t, (await service.end()).lines, [
    { msg: 'hello', env: 'code', extra: undefined, city: 'Oslo', iban: '[FILTERED]' },
  ]);
});

test('a handler is opened again only when its output changes, and closed when gone', async (t) => {
  const folder = scratchFolder(t);
  const path = join(folder, 'audit.log');
  const service = await serve(t, { handlers: { audit: { type: 'file', path, maxBytes: '1MB' } } });
  const logAndCount = () => service.run(`log.error('a'), stats().audit?.written`);
  t.is(await logAndCount(), 1);

  const audit = { maxBytes: 1_000_000, path, type: 'FILE', level: 'error', format: 'json' };
  await service.change({ handlers: { audit } });
  await service.run(`configure({ metadata: { a: 1 } }), log.info('too low')`);
  t.is(await logAndCount(), 2);

  await service.change({ handlers: { audit: { ...audit, maxBytes: '2MB' } } });
  t.is(await logAndCount(), 1);

  await service.change({});
  t.is(await logAndCount(), undefined);
  t.deepEqual(fs.readdirSync(folder), ['audit.log']);
  t.deepEqual(messages(parseLines(fs.readFileSync(path, 'utf8'))), ['a', 'a', 'a']);
  t.is((await service.end()).stderr, '');
});

test("the code's handlers come back when the file stops hiding them", async (t) => {
  const service = await serve(
    t,
    {},
    `const calls = [];
    const mine = { log: ({ message }) => calls.push(message), close: () => calls.push('closed') };
    configure({ handlers: { mine } });`,
  );
  await service.change({ handlers: { mine: null, default: null } });
  await service.run(`log.info('hidden')`);
  await service.change({});
  await service.run(`log.info('back')`);
  await service.change({ handlers: { mine: null } });
  await service.run(`configure({ handlers: { mine: null } }), flush()`);
  t.deepEqual(await service.run('calls'), ['back', 'closed']);
  t.deepEqual(messages((await service.end()).lines), ['back']);
});

test('a half-written or missing file keeps the old settings, with one message each', async (t) => {
  const service = await serve(t, { modules: { db: 'debug' } });
  save(service.path, '{ "modules": {');
  await until(() => service.reports().length === 1);
  t.true(await service.run(DB_DEBUG));
  fs.rmSync(service.path);
  await until(() => service.reports().length === 2);
  t.true(await service.run(DB_DEBUG));
  await service.change({});
  t.false(await service.run(DB_DEBUG));

  const causes = messages((await service.end()).reports).map((text) => text.split('applied: ')[1]);
  t.deepEqual(causes, ['line 1, column 15: expected }', 'there is no such file']);
});

test('a file that is missing at the start is applied when it comes', async (t) => {
  const path = join(scratchFolder(t), 'later/log.json');
  const service = startService(t, { LOG_CONFIG: path });
  t.false(await service.run(DB_DEBUG));
  fs.mkdirSync(join(path, '..'));
  save(path, { level: 'debug' });
  await service.until(DB_DEBUG);
  t.is((await service.end()).reports.length, 1);
});

test('a change to a handler that does not exist is pointed out', async (t) => {
  const service = await serve(t, {});
  await service.change({ handlers: { default: { level: 'info' }, defualt: { level: 'error' } } });
  t.deepEqual(messages((await service.end()).reports), [
    `LOG_CONFIG ${service.path}: handlers.defualt has no effect until there is such a handler`,
  ]);
});

test('a file that is refused at the start still hides its secrets', async (t) => {
  const scrub = { keys: ['iban'], except: ['password'] };
  const faults = [{ handlers: { a: { type: 'file', path: scratchFolder(t) } } }, { levle: 'info' }];
  for (const fault of faults) {
    const service = await serve(t, { level: 'none', scrub, ...fault });
    await service.run(`log.info('a', { iban: 1, password: 2 })`);
    const { lines, reports } = await service.end();
    hasLines(t, lines, [{ iban: '[FILTERED]', password: '[FILTERED]' }]);
    t.is(reports.length, 1);
  }
});

test('a file applies unchanged once the earlier process has stopped rotating its path', async (t) => {
  const path = join(scratchFolder(t), 'app.log');
  const settings = { handlers: { default: { type: 'file', path, maxBytes: '1MB' } } };
  const earlier = await serve(t, settings);
  const later = await serve(t, settings);
  // Past the checks that follow the start.
  await later.run(`new Promise((resolve) => setTimeout(resolve, 1000))`);
  await earlier.end();
  await later.until(`configuration().handlers.default.type === 'file'`);
  await later.run(`log.info('a')`);
  t.is((await later.end()).reports.length, 1);
  t.deepEqual(messages(parseLines(fs.readFileSync(path, 'utf8'))), ['a']);
});

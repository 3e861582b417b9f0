// Applications in folders of their own. A query on a client that never connects is enough: it counts.
import { spawn } from 'node:child_process';
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { ClientRequest } from 'node:http';
import { dirname, join } from 'node:path';
import { instrument } from '@canonlog/instrument';
import test from 'ava';
import { build } from 'esbuild';
import pg from 'pg';
import { hasLines } from '../../../test/support/lines.js';
import { ROOT, cleanEnv, finished, scratchFolder } from '../../../test/support/program.js';
import { withoutStalls } from './support.js';

const QUERY = `log.task('job', () => void new pg.Client().query('select 1'));`;
const ESM = `import { instrument, log } from '@canonlog/instrument';`;
const CJS = `const { instrument, log } = require('@canonlog/instrument');`;

function project(t, files) {
  const folder = scratchFolder(t);
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

const run = (cwd, ...args) => finished(spawn(process.execPath, args, { cwd, env: cleanEnv() }));

async function countsOnce(t, cwd, ...args) {
  const { code, stderr, lines } = await run(cwd, ...args);
  t.deepEqual({ code, stderr }, { code: 0, stderr: '' });
  hasLines(t, withoutStalls(lines), [{ db_count: 1 }]);
}

for (const [title, [name, text]] of Object.entries({
  'imported before': ['app.mjs', `${ESM} import pg from 'pg'; instrument();`],
  'imported after': ['app.mjs', `${ESM} instrument(); const pg = await import('pg');`],
  'required before': ['app.cjs', `${CJS} const pg = require('pg'); instrument();`],
  'required after': ['app.cjs', `${CJS} instrument(); const pg = require('pg');`],
  'imported after a module that sets up': [
    'app.mjs',
    `import './set-up.mjs'; ${ESM} import pg from 'pg';`,
  ],
})) {
  test(`a driver is found when it is ${title}`, (t) =>
    countsOnce(
      t,
      project(t, { [name]: text + QUERY, 'set-up.mjs': `${ESM} instrument();` }),
      name,
    ));
}

test('a preloaded call and one in the application count a query once, from any folder', (t) => {
  const folder = project(t, {
    'preload.mjs': `${ESM} instrument();`,
    'app.cjs': `${CJS} const pg = require('pg'); instrument()(); ${QUERY}`,
  });
  return countsOnce(
    t,
    scratchFolder(t),
    '--import',
    join(folder, 'preload.mjs'),
    join(folder, 'app.cjs'),
  );
});

test("a driver that only an ORM's adapter can see is found, as under pnpm", (t) => {
  const store = 'app/node_modules/.pnpm/adapter@1/node_modules';
  const folder = project(t, {
    [`${store}/@prisma/adapter-pg/index.js`]: `module.exports = require('pg');`,
    'app/app.cjs': `${CJS} instrument(); const pg = require('@prisma/adapter-pg'); ${QUERY}`,
  });
  cpSync(join(ROOT, 'node_modules/pg'), join(folder, store, 'pg'), { recursive: true });
  symlinkSync(join(folder, store, '@prisma'), join(folder, 'app/node_modules/@prisma'));
  return countsOnce(t, folder, 'app/app.cjs');
});

test('a driver is found through a link or an alias, and a namesake is left alone', (t) => {
  const folder = project(t, {
    'app/node_modules/@other/pg/package.json': '{ "name": "@other/pg", "main": "lib/index.js" }',
    'app/node_modules/@other/pg/lib/index.js': '',
    'app/app.cjs': `${CJS} instrument(); require('@other/pg'); const pg = require('db-4f2a'); ${QUERY}`,
  });
  const installed = join(folder, 'app/node_modules');
  cpSync(join(ROOT, 'node_modules/pg'), join(installed, 'pg8'), { recursive: true });
  symlinkSync(join(installed, 'pg8'), join(installed, 'db-4f2a'));
  return countsOnce(t, folder, 'app/app.cjs');
});

test("Node reports a module's top-level throw at the application's own line", async (t) => {
  const folder = project(t, {
    'app.cjs': `${CJS} instrument(); require('./settings.cjs');`,
    'settings.cjs': `throw new Error('no DATABASE_URL');`,
  });
  const { stderr } = await run(folder, 'app.cjs');
  t.regex(stderr, /^\S*settings\.cjs:1\nthrow new Error/);
});

test('a bundled application hands its drivers over', async (t) => {
  const folder = project(t, {
    'app.mjs': `${ESM} import * as pg from 'pg'; instrument({ drivers: { pg } }); ${QUERY}`,
  });
  const alone = scratchFolder(t);
  const outfile = join(alone, 'app.cjs');
  await build({ entryPoints: [join(folder, 'app.mjs')], bundle: true, platform: 'node', outfile });
  await countsOnce(t, alone, outfile);
});

test('nothing is printed, and no driver is loaded that the application does not load', async (t) => {
  const text = `${CJS} instrument(); setImmediate(() => console.log(require.resolve('pg') in require.cache));`;
  const { stdout, stderr } = await run(project(t, { 'app.cjs': text }), 'app.cjs');
  t.deepEqual({ stdout, stderr }, { stdout: 'false\n', stderr: '' });
});

test('a failed query that nobody handles is still an unhandled rejection', async (t) => {
  const text = `${CJS} const pg = require('pg'); instrument();
    const client = new pg.Client();
    client.end();
    log.task('job', () => void client.query('select 1'));`;
  const { code, stderr } = await run(project(t, { 'app.cjs': text }), 'app.cjs');
  t.is(code, 1);
  t.regex(stderr, /not queryable/);
});

test('nothing is patched before instrument(), or once every call of it is undone', (t) => {
  const methods = () => [
    pg.Client.prototype.query,
    pg.Pool.prototype.connect,
    ClientRequest.prototype._implicitHeader,
  ];
  const before = methods();
  const changed = () => methods().map((method, index) => method !== before[index]);
  t.regex(String(before[0]), /^query\(config/);
  const undos = [instrument({ propagate: ['stock'] }), instrument()];
  undos[1]();
  t.deepEqual(changed(), [true, true, true]);
  undos[0]();
  t.deepEqual(changed(), [false, false, false]);
});

test('a driver that cannot be timed gets one notice, with its version', async (t) => {
  const folder = project(t, {
    'app/node_modules/mysql/package.json': '{ "name": "mysql", "version": "2.18.1" }',
    'app/node_modules/mysql/index.js': '',
    'app/node_modules/pg/package.json': '{ "name": "pg", "version": "99.0.0", "main": "lib" }',
    'app/node_modules/pg/lib/index.js': '',
    'app/dialects/sqlite3/lib/sqlite3.js': '',
    'app/app.cjs': `${CJS} require('mysql'); instrument()(); instrument(); require('pg');
      require('./dialects/sqlite3/lib/sqlite3.js');`,
  });
  hasLines(t, (await run(folder, 'app/app.cjs')).reports, [
    { msg: 'cannot follow mysql 2.18.1, so lines will lack db_ms' },
    { msg: 'cannot follow pg 99.0.0, so lines will lack db_ms' },
  ]);
});

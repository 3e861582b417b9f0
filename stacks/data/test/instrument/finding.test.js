// Applications in folders of their own, where an old version has the package's real name.
import { spawn } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { withoutStalls } from '../../../../packages/instrument/test/support.js';
import { hasLines } from '../../../../test/support/lines.js';
import { ROOT, cleanEnv, finished, scratchFolder } from '../../../../test/support/program.js';
import { withServers } from '../../support/with-servers.js';

const { test, env } = withServers(import.meta.url, ['postgres', 'mariadb']);

const INSTALLED = join(import.meta.dirname, '../../node_modules');
const IMPORTS = `import { instrument, log } from '@canonlog/instrument';`;

function project(t, packages, files) {
  const folder = scratchFolder(t);
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(join(ROOT, 'node_modules/@canonlog'), join(folder, 'node_modules/@canonlog'));
  for (const [name, installed] of Object.entries(packages)) {
    symlinkSync(join(INSTALLED, installed), join(folder, 'node_modules', name));
  }
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return folder;
}

const run = (cwd, ...args) => finished(spawn(process.execPath, args, { cwd, env: cleanEnv(env) }));

const USES = {
  postgres: `const sql = driver(process.env.POSTGRES_URL);
    log.task('job', async () => void (await sql\`select 1\`)).then(() => sql.end());`,
  mariadb: `driver.createConnection(process.env.MARIADB_URL.replace('mysql', 'mariadb')).then(
    async (connection) => {
      await log.task('job', () => connection.query('select 1'));
      await connection.end();
    });`,
};

for (const [name, installed] of [
  ['postgres', 'postgres-3.4'],
  ['mariadb', 'mariadb'],
]) {
  test.serial(`${installed} is timed as an ES module, in any order and in a bundle`, async (t) => {
    const files = {
      'set-up.mjs': `${IMPORTS} instrument();`,
      'before.mjs': `${IMPORTS} import driver from '${name}'; instrument(); ${USES[name]}`,
      'after.mjs': `import './set-up.mjs'; ${IMPORTS} import driver from '${name}'; ${USES[name]}`,
      'later.mjs': `${IMPORTS} instrument(); const driver = (await import('${name}')).default; ${USES[name]}`,
      'handed.mjs': `${IMPORTS} import driver from '${name}'; instrument({ drivers: { ${name}: driver } }); ${USES[name]}`,
    };
    const folder = project(t, { [name]: installed }, files);
    const alone = scratchFolder(t);
    const outfile = join(alone, 'app.cjs');
    await build({
      entryPoints: [join(folder, 'handed.mjs')],
      bundle: true,
      platform: 'node',
      outfile,
    });
    for (const [cwd, file] of [
      [folder, 'before.mjs'],
      [folder, 'after.mjs'],
      [folder, 'later.mjs'],
      [alone, outfile],
    ]) {
      const { code, stderr, lines } = await run(cwd, file);
      t.deepEqual({ code, stderr }, { code: 0, stderr: '' }, file);
      t.like(withoutStalls(lines), [{ db_count: 1 }], file);
    }
  });
}

test.serial("a bundle's mysql2 is timed without being handed over", async (t) => {
  const text = `${IMPORTS} import { createPool } from 'mysql2/promise'; instrument();
    const pool = createPool({ uri: process.env.MARIADB_URL, connectionLimit: 1 });
    Promise.all([1, 2].map((n) => log.task('job', () => pool.query('select 1')))).then(() => pool.end());`;
  const folder = project(t, { mysql2: 'mysql2' }, { 'app.mjs': text });
  const alone = scratchFolder(t);
  const outfile = join(alone, 'app.cjs');
  await build({ entryPoints: [join(folder, 'app.mjs')], bundle: true, platform: 'node', outfile });
  hasLines(t, withoutStalls((await run(alone, outfile)).lines), [{ db_count: 1 }, { db_count: 1 }]);
});

test.serial('a version of mariadb that cannot be timed gets one notice', async (t) => {
  const files = { 'app.mjs': `${IMPORTS} import 'mariadb'; instrument();` };
  const { reports } = await run(project(t, { mariadb: 'mariadb-3.0' }, files), 'app.mjs');
  hasLines(t, reports, [{ msg: 'cannot follow mariadb 3.0.0, so lines will lack db_ms' }]);
});

test.serial(
  'an empty Jest test loads no driver that is installed, and leaves no handle',
  async (t) => {
    const spec = `
    require('@canonlog/instrument').instrument();
    test('is empty', async () => {
      await new Promise(setImmediate);
      expect(Object.keys(require.cache).filter((file) => /redis|mongodb|bullmq/.test(file))).toEqual([]);
    });`;
    const packages = { redis: 'redis', '@redis': '@redis', mongodb: 'mongodb', bullmq: 'bullmq' };
    const folder = project(t, packages, { 'package.json': '{}', 'a.test.js': spec });
    const jest = join(ROOT, 'fixtures/jest/node_modules/jest/bin/jest.js');
    const { code, stderr } = await run(
      folder,
      jest,
      '--no-watchman',
      '--transform={}',
      '--detectOpenHandles',
    );
    t.is(code, 0, stderr);
    t.notRegex(stderr, /open handle/);
  },
);

// The package `canonlog` beside other versions of its optional libraries than those we develop with.
import { spawn } from 'node:child_process';
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import test from 'ava';
import { cleanEnv, finished, ROOT, scratchFolder } from './support/program.js';

const ours = (name) => [name, join(ROOT, 'node_modules', name)];
const theirs = (name, alias = name) => [
  name,
  join(ROOT, 'fixtures/neighbours/node_modules', alias),
];

/** Runs a program, in which `load` imports or requires, in a project with just these libraries. */
function runBeside(t, libraries, way, source) {
  const folder = scratchFolder(t);
  for (const part of ['package.json', 'dist']) {
    cpSync(join(ROOT, part), join(folder, 'node_modules/canonlog', part), { recursive: true });
  }
  for (const [name, place] of new Map(libraries)) {
    mkdirSync(dirname(join(folder, 'node_modules', name)), { recursive: true });
    symlinkSync(place, join(folder, 'node_modules', name));
  }
  const program = `const load = (name) => ${way}(name); (async () => { ${source} })();`;
  writeFileSync(join(folder, 'app.cjs'), program);
  return finished(spawn(process.execPath, ['app.cjs'], { cwd: folder, env: cleanEnv() }));
}

const BUILD_LIBRARIES = [
  'esbuild',
  'unplugin',
  'magic-string',
  '@babel/parser',
  '@babel/traverse',
  '@babel/types',
  '@jridgewell/remapping',
  '@jridgewell/trace-mapping',
].map(ours);

const BUILD = `
  const { canonlog } = await load('canonlog/unplugin');
  require('node:fs').writeFileSync('main.ts', \`import { log } from 'canonlog';
    log.debug('removed');
    (function pay(sum: number) { log.info('kept'); })(1);\`);
  await require('esbuild').build({
    entryPoints: ['main.ts'], outfile: 'out.cjs', bundle: true, packages: 'external', platform: 'node',
    sourcemap: true, plugins: [canonlog.esbuild({ remove: { below: 'info' }, caller: true })],
  });
  process.env.LOG_LEVEL = 'debug';
  require('./out.cjs');`;

const babel = (alias) =>
  ['parser', 'traverse', 'types'].map((it) => theirs(`@babel/${it}`, alias?.(it)));

const WORKING = {
  'magic-string 0.30': [theirs('magic-string')],
  'Babel 7.28': babel(),
  'Babel 8': babel((name) => `babel-${name}-8`),
  "Babel 8's parser alone": [theirs('@babel/parser', 'babel-parser-8')],
  'unplugin 2': [theirs('unplugin')],
};

const TOO_OLD = {
  'magic-string 0.30': [theirs('magic-string', 'magic-string-0.25')],
  '@babel/parser 7.23': [theirs('@babel/parser', 'babel-parser-7.22')],
};

for (const way of ['import', 'require']) {
  for (const [name, libraries] of Object.entries(WORKING)) {
    test(`by ${way}, the build plugin works with ${name}`, async (t) => {
      const { lines, stderr } = await runBeside(t, [...BUILD_LIBRARIES, ...libraries], way, BUILD);
      t.is(stderr, '');
      t.like(lines, [{ msg: 'kept', caller: { file: 'main.ts', line: 3, function: 'pay' } }]);
    });
  }

  for (const [needed, libraries] of Object.entries(TOO_OLD)) {
    test(`by ${way}, the build plugin says that it needs ${needed}`, async (t) => {
      const { stderr } = await runBeside(t, [...BUILD_LIBRARIES, ...libraries], way, BUILD);
      t.true(stderr.includes(`canonlog: the build plugin needs ${needed} or later`), stderr);
    });
  }

  test(`by ${way}, journald() reaches the C library with koffi 2`, async (t) => {
    const { stderr } = await runBeside(
      t,
      [theirs('koffi')],
      way,
      `
      const [{ configure }, { journald }] = [await load('canonlog'), await load('canonlog/journald')];
      configure({ handlers: { default: journald({ socket: process.cwd() + '/none' }) } });`,
    );
    t.regex(stderr, /journald\(\) cannot use \S+: ENOENT/);
  });

  test(`by ${way}, journald says that it needs a newer koffi`, async (t) => {
    const old = scratchFolder(t);
    writeFileSync(join(old, 'index.js'), `module.exports = { version: '2.1.5', load() {} };`);
    const { stderr } = await runBeside(
      t,
      [['koffi', old]],
      way,
      `await load('canonlog/journald');`,
    );
    t.regex(stderr, /canonlog: journald\(\) needs koffi 2\.4 or later/);
  });

  test(`by ${way}, opentelemetry() sends a record with @opentelemetry/api 1.8`, async (t) => {
    const libraries = [theirs('@opentelemetry/api'), ours('@opentelemetry/api-logs')];
    const { lines, stderr } = await runBeside(
      t,
      libraries,
      way,
      `
      const { configure, log } = await load('canonlog');
      const { opentelemetry } = await load('canonlog/opentelemetry');
      const emit = ({ body, severityText }) => console.log(JSON.stringify({ body, severityText }));
      configure({ handlers: { default: opentelemetry({ provider: { getLogger: () => ({ emit }) } }) } });
      log.warning('late');`,
    );
    t.is(stderr, '');
    t.like(lines, [{ body: 'late' }]);
  });
}

import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { canonlog } from '@canonlog/unplugin';
import test from 'ava';
import * as esbuild from 'esbuild';
import { hasLines } from '../../../test/support/lines.js';
import { bundlers, createProject, run } from './project.js';

const IMPORT = "import { log } from '@canonlog/core';";
const BOTH = { remove: { below: 'info' }, caller: true };

async function linesOf(t, files, options = BOTH) {
  const root = await createProject(t, files);
  await bundlers.esbuild(root, Object.keys(files)[0], options);
  return run(root);
}

// The error is made on line 13, column 38, after a removal of several lines and a stamp.
const orders = (type) => `${IMPORT}

// A compiler drops this comment and the blank lines, so its line numbers differ.

export class Orders {
  place(sku${type}) {
    let evaluated = false;
    log.debug('placing', {
      evaluated: (evaluated = true),
    });
    log.info('placed', { sku, evaluated });

    log.debug('é'); log.info(); fail(new Error('traced'));
  }
}
function fail(error) { log.error(error); }
`;

function checkOrders(t, lines, file) {
  t.is(lines.length, 3);
  t.like(lines[0], { msg: 'placed', sku: 'A-7', evaluated: false });
  t.deepEqual(
    lines.map(({ caller }) => caller),
    [
      { file, line: 11, function: 'Orders.place' },
      { file, line: 13, function: 'Orders.place' },
      { file, line: 16, function: 'fail' },
    ],
  );
  t.true(lines[2].error.stack.split('\n')[1].endsWith(`${file}:13:38)`), lines[2].error.stack);
}

for (const [name, build] of Object.entries(bundlers)) {
  const [extension, type] = name === 'webpack' ? ['js', ''] : ['ts', ': string'];
  const files = {
    'main.js': `import { Orders } from './src/orders.${extension}'; new Orders().place('A-7');`,
    [`src/orders.${extension}`]: orders(type),
  };

  test(`${name}: calls go, the rest are stamped, and stack traces lead to the source`, async (t) => {
    const root = await createProject(t, files);
    await build(root, 'main.js', BOTH);
    checkOrders(t, await run(root), `src/orders.${extension}`);

    t.notRegex(await readFile(join(root, 'out/main.mjs'), 'utf8'), /placing/);
    const map = JSON.parse(await readFile(join(root, 'out/main.mjs.map'), 'utf8'));
    t.true(map.sourcesContent.includes(orders(type)));
  });

  test(`${name}: a function that an import cycle calls early is stamped`, async (t) => {
    const root = await createProject(t, {
      'main.js': `${IMPORT} import './early.js';\nexport function greet() { log.info('hello'); }`,
      'early.js': "import { greet } from './main.js'; greet();",
    });
    await build(root, 'main.js', BOTH);
    hasLines(t, await run(root), [
      { msg: 'hello', caller: { file: 'main.js', line: 2, function: 'greet' } },
    ]);
  });
}

for (const sourcemap of ['linked', 'inline']) {
  test(`esbuild: the ${sourcemap} map of a compiled file is followed`, async (t) => {
    const root = await createProject(t, {
      'main.js': "import { Orders } from './lib/orders.js'; new Orders().place('A-7');",
      'src/orders.ts': orders(': string'),
    });
    const entryPoints = ['src/orders.ts'];
    await esbuild.build({ absWorkingDir: root, entryPoints, outdir: 'lib', sourcemap });
    await bundlers.esbuild(root, 'main.js', BOTH);
    checkOrders(t, await run(root), 'src/orders.ts');
  });
}

test('removal leaves the code around it meaning the same', async (t) => {
  const lines = await linesOf(t, {
    'main.ts': `${IMPORT}
      const seen = []
      log.debug('no semicolons')
      if (seen.length) log.debug('then')
      else seen.push('else')
      for (let i = 0; i < 2; i++) log.debug('body')
      seen.push(typeof log.debug(log.info('inside')), log.debug()?.length ?? 'chain')
      seen.push((function () { return(log).debug()as any })() ?? 'tight')
      seen.push(((undefined) => log.debug() ?? 'shadowed')('wrong'))
      log.info(seen.join(), log.debug('last argument'))`,
  });
  t.is(lines.length, 1);
  t.regex(lines[0].msg, /^else,undefined,chain,tight,shadowed/);
});

test('a stamp adds caller to every form of call, and changes nothing else', async (t) => {
  const files = {
    'main.ts': `${IMPORT}
      log.info('text');
      log.info('fields', { a: 1 },);
      log.info({ a: 1 }, ('pino order') /* comment */);
      log.info('took %d ms', [12], { a: 1 });
      log.info(() => ['lazy', { a: 1 }]);
      log.info(...['spread', { a: 1 }]);
      log.at('notice', 'at');
      log.info({ report: true });
      { const Symbol = 1, _canonlogCaller = 2; log.info('names', { Symbol, _canonlogCaller }); }
      log.module('db').child({ a: 1 })
        .info('chain'); // no newline follows`,
  };
  const [stamped, plain] = await Promise.all([linesOf(t, files), linesOf(t, files, {})]);
  const timeless = (line) => ({ ...line, time: undefined });
  t.deepEqual(
    stamped.map(timeless),
    [2, 3, 4, 5, 6, 7, 8, 9, 10, 12].map((line, index) => ({
      ...timeless(plain[index]),
      caller: { file: 'main.ts', line },
    })),
  );
  t.false(plain.some((line) => 'caller' in line));
});

test('a call passes the same stamp each time', async (t) => {
  const lines = await linesOf(
    t,
    {
      'main.js': `import { log, stamps } from './spy.js';
        for (const n of [1, 2, 3]) log.info(n);
        console.log(JSON.stringify({ calls: stamps.length, objects: new Set(stamps).size }));`,
      'spy.js':
        'export const stamps = [], log = { info: (_, stamp) => stamps.push(stamp.valueOf()) };',
    },
    { caller: true, imports: ['./spy.js'] },
  );
  t.deepEqual(lines, [{ calls: 3, objects: 1 }]);
});

test('a shebang and directives keep their effect', async (t) => {
  const root = await createProject(t, {
    'main.cjs': `#!/usr/bin/env node
      'use strict'
      const { log } = require('@canonlog/core')
      log.info('mode', { strict: (function () { return this === undefined })() })`,
  });
  await bundlers.esbuild(root, 'main.cjs', BOTH, { format: 'cjs', outfile: 'out/main.cjs' });
  hasLines(t, await run(root, 'out/main.cjs'), [{ strict: true, caller: { line: 4 } }]);
});

test('code that passes through twice keeps its first stamp', async (t) => {
  const root = await createProject(t, { 'main.ts': `${IMPORT}\n\n\n\n\nlog.info('once');` });
  await bundlers.esbuild(root, 'main.ts', BOTH, { outfile: 'lib/main.js', sourcemap: false });
  await bundlers.esbuild(root, 'lib/main.js', BOTH);
  hasLines(t, await run(root), [{ msg: 'once', caller: { file: 'main.ts', line: 6 } }]);
});

test('root sets what file is relative to', async (t) => {
  const root = await createProject(t, { 'app/src/main.ts': `${IMPORT} log.info('here');` });
  await bundlers.esbuild(root, 'app/src/main.ts', { caller: true, root: join(root, 'app') });
  hasLines(t, await run(root), [{ caller: { file: 'src/main.ts' } }]);
});

test("Vite's development server applies the plugin too", async (t) => {
  const root = await createProject(t, { 'src/orders.ts': orders(': string') });
  const { createServer } = await import('vite');
  const server = await createServer({
    root,
    configFile: false,
    logLevel: 'silent',
    server: { middlewareMode: true, ws: false, watch: null },
    plugins: [canonlog.vite(BOTH)],
  });
  t.teardown(() => server.close());
  const { code } = await server.environments.ssr.transformRequest('/src/orders.ts');
  t.notRegex(code, /placing/);
  t.regex(code, /"src\/orders\.ts",\s*"line": ?11/);
});

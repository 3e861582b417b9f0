import { spawn } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import test from 'ava';
import { clearIfStale } from '../scripts/stale-output.js';
import { librariesOf, umbrellaFields } from '../scripts/umbrella.js';
import { filesIn, publicModules, readJson, ROOT, workspaces } from '../scripts/workspaces.js';
import { finished, scratchFolder } from './support/program.js';

function writeFiles(folder, files) {
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text);
  }
}

test("the umbrella's manifest follows the packages' manifests", (t) => {
  const manifest = readJson(ROOT, 'package.json');
  for (const [field, value] of Object.entries(umbrellaFields())) {
    t.deepEqual(manifest[field], value, `"${field}" is out of date: run \`npm run umbrella\``);
  }
});

test('the page on installing names each entry point with the libraries that it needs', (t) => {
  const rows = readFileSync(join(ROOT, 'docs/install.md'), 'utf8').split('\n');
  for (const { specifier, umbrella, workspace } of publicModules) {
    const row = rows.find((it) => it.startsWith(`| \`${umbrella}\``)) ?? '';
    const words = row.split(/[\s`|]+/);
    const missing = [specifier, ...Object.keys(librariesOf([workspace]))].filter(
      (name) => !words.some((word) => word === name || word.startsWith(`${name}@`)),
    );
    t.deepEqual(missing, [], `docs/install.md lacks these in a row for ${umbrella}`);
  }
});

test('no range of a peer can make npm refuse to install', (t) => {
  for (const manifest of [readJson(ROOT, 'package.json'), ...workspaces.map((it) => it.manifest)]) {
    const limited = Object.entries(manifest.peerDependencies ?? {}).filter(
      ([, range]) => range !== '*',
    );
    t.deepEqual(limited, [], manifest.name);
  }
});

test("an install from git fetches the build's tools, and the types that the source imports", (t) => {
  const imported = Object.keys(librariesOf(workspaces));
  const tools = ['typescript', 'rollup', 'esbuild', 'reflect-metadata'];
  const others = Object.keys(readJson(ROOT, 'package.json').devDependencies).filter(
    (name) => !name.startsWith('@types/') && ![...imported, ...tools].includes(name),
  );
  t.deepEqual(others, [], 'what only tests need belongs in tools/package.json');
});

test('core has no dependencies', (t) => {
  t.deepEqual(librariesOf(workspaces.filter(({ name }) => name === 'core')), {});
});

test("core's entry points share one copy of core", (t) => {
  const folder = join(ROOT, 'packages/core/dist');
  const holdsState = (path) =>
    path.endsWith('.js') && readFileSync(join(folder, path), 'utf8').includes('core.state.v1');
  t.deepEqual(filesIn(folder).filter(holdsState), [join('cjs', 'shared.js')]);
});

for (const [change, path, isKept] of [
  ['nothing', 'none', true],
  ['a source', 'src/inner/b.ts', false],
  ['an output', 'build/esm/a.js', false],
  ['a declaration', 'dist/esm/a.d.ts', false],
]) {
  test(`the build ${isKept ? 'keeps' : 'clears'} its output when ${change} was deleted`, (t) => {
    const folder = scratchFolder(t);
    const sources = ['src/a.ts', 'src/inner/b.ts', 'src/ambient.d.ts'];
    const outputs = ['a', 'inner/b'].flatMap((name) => [
      `build/esm/${name}.js`,
      `dist/esm/${name}.d.ts`,
      `dist/cjs/${name}.d.ts`,
    ]);
    const files = [...sources, ...outputs, 'dist/cjs/index.js', 'build/esm.tsbuildinfo'];
    writeFiles(folder, Object.fromEntries(files.map((name) => [name, ''])));
    rmSync(join(folder, path), { force: true });

    clearIfStale(folder, ['esm', 'cjs']);
    t.is(existsSync(join(folder, 'dist/cjs/inner/b.d.ts')), isKept);
    t.is(existsSync(join(folder, 'build/esm.tsbuildinfo')), isKept);
  });
}

/** The files, among these of core's, that the linter finds fault with. */
async function refusedByLinter(t, sources) {
  const folder = scratchFolder(t);
  const config = readFileSync(join(ROOT, '.oxlintrc.json'), 'utf8');
  writeFiles(folder, {
    '.oxlintrc.json': config.replace('"typeAware": true', '"typeAware": false'),
  });
  writeFiles(join(folder, 'packages/core/src'), sources);
  const oxlint = join(ROOT, 'node_modules/oxlint/bin/oxlint');
  const { stdout } = await finished(
    spawn(process.execPath, [oxlint, '-f', 'json'], { cwd: folder }),
  );
  return JSON.parse(stdout)
    .diagnostics.map(({ filename }) => filename.replace('packages/core/src/', ''))
    .sort();
}

test('the linter lets a layer of core import only from earlier ones', async (t) => {
  const refused = await refusedByLinter(t, {
    'formats/down.ts': "export * from '../values/a.js';",
    'formats/inner/down.ts': "export * from '../../model/a.js';",
    'formats/inner/own.ts': "export * from '../a.js';",
    'formats/inner/up.ts': "export * from '../../config/a.js';",
    'formats/sideways.ts': "export * from '../output/a.js';",
    'model/up.ts': "export type { A } from '../values/a.js';",
    'http/entry.ts': "export * from '../index.js';",
  });
  t.deepEqual(refused, [
    'formats/inner/up.ts',
    'formats/sideways.ts',
    'http/entry.ts',
    'model/up.ts',
  ]);
});

test('the linter refuses files that import each other, even for types alone', async (t) => {
  const refused = await refusedByLinter(t, {
    'model/a.ts': "import type { B } from './b.js'; export type A = { b: B };",
    'model/b.ts': "import type { A } from './a.js'; export type B = { a: A };",
    'model/c.ts': "export type { A } from './a.js';",
  });
  t.deepEqual(refused, ['model/a.ts', 'model/b.ts']);
});

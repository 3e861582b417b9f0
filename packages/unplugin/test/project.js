// Builds small projects with the real bundlers, and runs what comes out.
import { execFile } from 'node:child_process';
import { mkdir, mkdtemp, readFile, realpath, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { canonlog } from '@canonlog/unplugin';
import * as esbuild from 'esbuild';

const OURS = /^@?canonlog/;

export async function createProject(t, files) {
  const root = await realpath(await mkdtemp(join(tmpdir(), 'canonlog build ')));
  t.teardown(() => rm(root, { recursive: true }));
  for (const [name, text] of Object.entries(files)) {
    await mkdir(dirname(join(root, name)), { recursive: true });
    await writeFile(join(root, name), text);
  }
  await mkdir(join(root, 'node_modules'), { recursive: true });
  const packages = join(import.meta.dirname, '../../../node_modules/@canonlog');
  await symlink(packages, join(root, 'node_modules/@canonlog'), 'junction');
  return root;
}

/** Each writes `out/main.mjs` and its map. */
export const bundlers = {
  esbuild: (root, entry, options, overrides) =>
    esbuild.build({
      absWorkingDir: root,
      entryPoints: [entry],
      outfile: 'out/main.mjs',
      bundle: true,
      platform: 'node',
      format: 'esm',
      external: ['@canonlog/*', 'canonlog'],
      sourcemap: true,
      logLevel: 'silent',
      plugins: [canonlog.esbuild(options)],
      ...overrides,
    }),

  async vite(root, entry, options) {
    const { build } = await import('vite');
    await build({
      root,
      configFile: false,
      logLevel: 'silent',
      plugins: [canonlog.vite(options)],
      build: {
        ssr: entry,
        outDir: 'out',
        sourcemap: true,
        rolldownOptions: { external: OURS, output: { entryFileNames: 'main.mjs' } },
      },
    });
  },

  async rollup(root, entry, options) {
    const { rollup } = await import('rollup');
    // As Rollup's own TypeScript plugin does, this compiles before any transform runs.
    const typescript = {
      name: 'typescript',
      async load(id) {
        const settings = { loader: 'ts', sourcemap: true, sourcefile: id };
        return esbuild.transform(await readFile(id, 'utf8'), settings);
      },
    };
    const bundle = await rollup({
      input: join(root, entry),
      external: OURS,
      onwarn() {},
      plugins: [typescript, canonlog.rollup({ root, ...options })],
    });
    await bundle.write({ file: join(root, 'out/main.mjs'), sourcemap: true });
    await bundle.close();
  },

  async webpack(root, entry, options) {
    const { default: webpack } = await import('webpack');
    const stats = await promisify(webpack)({
      context: root,
      entry: `./${entry}`,
      mode: 'none',
      target: 'node20',
      devtool: 'source-map',
      externals: OURS,
      externalsType: 'module',
      experiments: { outputModule: true },
      output: { path: join(root, 'out'), filename: 'main.mjs', module: true },
      plugins: [canonlog.webpack(options)],
    });
    if (stats.hasErrors()) throw new Error(stats.toString('errors-only'));
  },
};

/** Runs the bundle, and gives the JSON lines that it printed. */
export async function run(root, bundle = 'out/main.mjs') {
  const { stdout } = await promisify(execFile)(process.execPath, ['--enable-source-maps', bundle], {
    cwd: root,
    env: { ...process.env, LOG_LEVEL: 'debug', LOG_FORMAT: 'json' },
  });
  return stdout
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}

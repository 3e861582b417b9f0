// Slow, and in need of the registry and git, so `npm run test:packed` runs it and `npm test` does not.
import { spawn } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import ava from 'ava';
import { build } from 'esbuild';
import webpack from 'webpack';
import { packAll } from '../../scripts/pack.js';
import { librariesOf } from '../../scripts/umbrella.js';
import {
  entryPoints,
  publicModules,
  readJson,
  ROOT,
  workspaces,
} from '../../scripts/workspaces.js';
import { hasLines, parseLines } from '../support/lines.js';
import { finished, scratchFolder } from '../support/program.js';
import { commandsInManual, fetchManager, MANAGERS, serveRepositories } from './package-managers.js';
import {
  applicationPackages,
  copyRepository,
  install,
  LINE,
  linesForOneRequest,
  run,
  runWith,
  writeApplications,
} from './projects.js';

const test = ava.serial;
const NODE = process.execPath;
const { version } = readJson(ROOT, 'package.json');
const tool = (name) => join(ROOT, 'node_modules/.bin', name);
const compiler = (project) => join(project, 'node_modules/typescript/bin/tsc');

const scratch = fs.mkdtempSync(join(tmpdir(), 'canonlog-packed-'));
const repository = join(scratch, 'repository');
/** The git installation before any peer is added. */
const bare = join(scratch, 'bare');
const projects = {
  tarballs: { folder: join(scratch, 'tarballs'), nameOf: (entry) => entry.specifier },
  git: { folder: join(scratch, 'git'), nameOf: (entry) => entry.umbrella },
};
let tarballs;
let gitServer;

async function installFromTarballs() {
  // The separate packages have to bring their own libraries. Only their peers are added.
  const peers = workspaces.map(({ manifest: { name, peerDependencies } }) => ({
    manifest: { name, peerDependencies },
  }));
  await install(projects.tarballs.folder, [
    ...workspaces.map(({ manifest }) => tarballs[manifest.name]),
    ...applicationPackages(peers),
  ]);
}

async function installFromGit() {
  await copyRepository(repository);
  fs.mkdirSync(bare);
  fs.writeFileSync(join(bare, 'package.json'), '{ "private": true }\n');
  const URL = `git+${pathToFileURL(repository).href}`;
  await runWith({ URL }, bare, 'sh', '-ec', commandsInManual('npm'));
  fs.cpSync(bare, projects.git.folder, { recursive: true, verbatimSymlinks: true });
  await install(projects.git.folder, applicationPackages(workspaces));
}

test.before(async () => {
  tarballs = Object.fromEntries(packAll(scratch).map((it) => [it.manifest.name, it.tarball]));
  await Promise.all([installFromTarballs(), installFromGit()]);
  await copyRepository(join(scratch, 'canonlog.git'));
  gitServer = await serveRepositories(scratch);

  for (const { folder, nameOf } of Object.values(projects)) {
    writeApplications(folder, nameOf);
    await run(folder, NODE, compiler(folder), '--noCheck');
  }
});

test.after.always(() => fs.rmSync(scratch, { recursive: true, force: true }));

for (const name of ['canonlog', ...workspaces.map(({ manifest }) => manifest.name)]) {
  test(`${name} passes publint and attw, and holds the licence`, async (t) => {
    await run(scratch, tool('publint'), 'run', '--strict', tarballs[name]);
    // A package that is only a command has no types to check.
    if (name === 'canonlog' || publicModules.some(({ specifier }) => specifier === name)) {
      await run(scratch, tool('attw'), '--no-definitely-typed', tarballs[name]);
    }
    const { stdout } = await run(scratch, 'tar', '-xOf', tarballs[name], 'package/LICENSE');
    t.is(stdout, fs.readFileSync(join(ROOT, 'LICENSE'), 'utf8'));
  });
}

for (const [origin, { folder, nameOf }] of Object.entries(projects)) {
  const evaluate = (source) => run(folder, NODE, '--input-type=module', '--eval', source);
  const core = nameOf(entryPoints.find(({ specifier }) => specifier === '@canonlog/core'));

  test(`from ${origin}, import and require give the same exports`, async (t) => {
    for (const entry of publicModules) {
      const name = nameOf(entry);
      const print = `console.log(Object.keys(module).sort().join())`;
      const [built, imported, required] = await Promise.all([
        run(ROOT, NODE, '-e', `import('${entry.specifier}').then((module) => ${print})`),
        evaluate(`import * as module from '${name}'; ${print}`),
        run(folder, NODE, '-e', `((module) => ${print})(require('${name}'))`),
      ]);
      t.is(imported.stdout, built.stdout, name);
      t.is(required.stdout, built.stdout, name);
    }
  });

  test(`from ${origin}, the data files load`, async (t) => {
    const files = entryPoints.filter(({ isModule }) => !isModule);
    for (const entry of files) {
      const { stdout } = await run(
        folder,
        NODE,
        '-p',
        `JSON.stringify(require('${nameOf(entry)}'))`,
      );
      t.deepEqual(JSON.parse(stdout), readJson(entry.workspace.folder, entry.target));
    }
    const { stdout } = await run(folder, NODE, '-p', `require('${core}/package.json').version`);
    t.is(stdout.trim(), version);
  });

  test(`from ${origin}, applications and typed metadata compile with TypeScript 5 and 7`, async (t) => {
    for (const project of [folder, ROOT]) {
      await t.notThrowsAsync(run(folder, NODE, compiler(project), '--noEmit'));
    }
  });

  for (const framework of ['express', 'koa', 'nest']) {
    for (const [loader, extension] of Object.entries({ import: 'mjs', require: 'cjs' })) {
      test(`from ${origin}, ${framework} logs a request by ${loader}`, async (t) => {
        const lines = await linesForOneRequest(t, folder, `${framework}.${extension}`);
        hasLines(t, lines, [{ ...LINE, route: '/orders/:id' }]);
      });
    }
  }

  test(`from ${origin}, import and require share configuration and context`, async (t) => {
    const { lines } = await evaluate(`
      import { createRequire } from 'node:module';
      import * as esm from '${core}';
      const cjs = createRequire(import.meta.url)('${core}');
      cjs.configure({ level: 'debug' });
      esm.configure({ metadata: { service: 'shop' } });
      await esm.log.run({ plan: 'pro' }, async () => {
        await null;
        cjs.log.metadata({ cart: 3 });
        cjs.log.debug('by require');
        esm.log.debug('by import');
      });`);
    const shared = { service: 'shop', plan: 'pro', cart: 3 };
    hasLines(t, lines, [
      { msg: 'by require', ...shared },
      { msg: 'by import', ...shared },
    ]);
  });

  for (const source of ['bundled.mjs', 'bundled.cjs']) {
    test(`from ${origin}, ${source} runs without node_modules after webpack`, async (t) => {
      const output = { path: scratchFolder(t), filename: 'app.cjs' };
      const options = { mode: 'production', target: 'node', entry: join(folder, source), output };
      const { compilation } = await promisify(webpack)(options);
      t.deepEqual([...compilation.errors, ...compilation.warnings], []);
      hasLines(t, await linesForOneRequest(t, output.path, output.filename), [LINE]);
    });

    for (const [format, bundle] of Object.entries({ esm: 'app.mjs', cjs: 'app.cjs' })) {
      test(`from ${origin}, ${source} as one ${format} file runs without node_modules`, async (t) => {
        const empty = scratchFolder(t);
        const { warnings } = await build({
          entryPoints: [join(folder, source)],
          outfile: join(empty, bundle),
          bundle: true,
          platform: 'node',
          format,
        });
        t.deepEqual(warnings, []);
        const lines = await linesForOneRequest(t, empty, bundle);
        hasLines(t, lines, [LINE]);
        t.deepEqual(parseLines(fs.readFileSync(join(empty, 'app.log'), 'utf8')), lines);
      });
    }
  }
}

for (const [origin, folder] of Object.entries({ tarballs: projects.tarballs.folder, git: bare })) {
  test(`from ${origin}, the command works at once`, async (t) => {
    const command = join(folder, 'node_modules/.bin/canonlog');
    const line = { time: '2026-01-02T03:04:05.000Z', level: 'info', msg: 'GET /a 200' };
    const request = { method: 'GET', path: '/a', route: '/a', status: 200, duration_ms: 5 };
    fs.writeFileSync(join(folder, 'a.log'), `${JSON.stringify({ ...line, ...request })}\n`);
    t.is((await run(folder, command, '--version')).stdout.trim(), version);
    t.regex((await run(folder, command, 'stats', 'a.log')).stdout, /GET +\/a/);
  });
}

test('from git, no peer is installed, and an entry point loads or names the one it lacks', async (t) => {
  for (const { umbrella, workspace } of publicModules) {
    const peers = Object.keys(librariesOf([workspace]));
    for (const name of peers) t.false(fs.existsSync(join(bare, 'node_modules', name)), name);
    for (const load of ['import', 'require']) {
      const child = spawn(NODE, ['--eval', `${load}('${umbrella}')`], { cwd: bare });
      const { code, stderr } = await finished(child);
      t.true(code === 0 || peers.some((name) => new RegExp(`'${name}['/]`).test(stderr)), stderr);
    }
  }
});

// These mostly wait for the registry, so they run side by side.
for (const [name, manager] of Object.entries(MANAGERS)) {
  ava(`${name} installs from git as the manual says, and from the tarball`, async (t) => {
    const newProject = await fetchManager(join(scratch, name.replace(' ', '')), manager);
    const ways = { git: commandsInManual(name), tarball: `${manager.add} "$TARBALL"` };
    const place = name === 'Yarn 4' ? gitServer : `git+${pathToFileURL(scratch).href}`;
    const URL = `${place}/canonlog.git`;
    for (const [origin, commands] of Object.entries(ways)) {
      const shell = newProject(origin);
      await shell(commands, { URL, TARBALL: tarballs.canonlog });
      const { lines } = await shell(`${manager.node} -e "$PROGRAM"`, {
        PROGRAM: `require('canonlog').log.info('by require');
          import('canonlog/express').then(({ log }) => log.info('by import'))`,
      });
      hasLines(t, lines, [{ msg: 'by require' }, { msg: 'by import' }]);
      t.is((await shell(`${manager.exec} canonlog --version`)).stdout.trim(), version, origin);
    }
  });
}

test('lerna gives every package, and the lockfile, the next version', async (t) => {
  await run(repository, tool('lerna'), 'version', '9.8.7', '--yes', '--no-push');
  const locked = readJson(repository, 'package-lock.json').packages;
  for (const path of ['', ...workspaces.map(({ name }) => `packages/${name}`)]) {
    const manifest = readJson(repository, path, 'package.json');
    t.is(manifest.version, '9.8.7', path);
    t.is(locked[path].version, '9.8.7', path);
    t.is(manifest.dependencies?.['@canonlog/core'] ?? '9.8.7', '9.8.7', path);
  }
  t.is((await run(repository, 'git', 'status', '--porcelain')).stdout, '');
});

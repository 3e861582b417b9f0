// Projects outside the checkout that install canonlog as a user does.
import { spawn } from 'node:child_process';
import * as fs from 'node:fs';
import { dirname, join, parse } from 'node:path';
import { librariesOf } from '../../scripts/umbrella.js';
import { entryPoints, readJson, ROOT, workspaces } from '../../scripts/workspaces.js';
import { cleanEnv, finished } from '../support/program.js';

const { devDependencies } = readJson(ROOT, 'package.json');

const QUIET = { DO_NOT_TRACK: '1', npm_config_update_notifier: 'false', npm_config_audit: 'false' };

export const run = (...command) => runWith({}, ...command);

/** Resolves with the output of a command that succeeds, and rejects with it otherwise. */
export async function runWith(env, cwd, command, ...args) {
  const options = { cwd, env: cleanEnv({ ...QUIET, ...env }), stdio: ['ignore', 'pipe', 'pipe'] };
  const result = await finished(spawn(command, args, options));
  if (result.code === 0) return result;
  throw new Error(`${command} ${args.join(' ')}\n${result.stdout}${result.stderr}`);
}

/** A new repository with the files of the checkout as they are now, committed or not. */
export async function copyRepository(folder, change = () => {}) {
  const { stdout } = await run(ROOT, 'git', 'ls-files', '-zco', '--exclude-standard');
  for (const path of stdout.split('\0')) {
    if (!path || !fs.existsSync(join(ROOT, path))) continue;
    fs.mkdirSync(dirname(join(folder, path)), { recursive: true });
    fs.copyFileSync(join(ROOT, path), join(folder, path));
  }
  change(folder);
  await run(folder, 'git', 'init', '-b', 'main');
  await run(folder, 'git', 'config', 'user.name', 'canonlog');
  await run(folder, 'git', 'config', 'user.email', 'canonlog@example.com');
  await run(folder, 'git', 'add', '.');
  await run(folder, 'git', 'commit', '-m', 'Copy the checkout');
}

/** Packs the workspaces and the umbrella. Resolves with the tarballs' paths, by package name. */
export async function pack(folder) {
  const paths = {};
  for (const which of [['--workspaces'], []]) {
    await run(ROOT, 'npm', 'pack', ...which, '--pack-destination', folder);
  }
  for (const { name, version } of [
    ...workspaces.map(({ manifest }) => manifest),
    readJson(ROOT, 'package.json'),
  ]) {
    paths[name] = join(folder, `${name.replace('@', '').replace('/', '-')}-${version}.tgz`);
  }
  return paths;
}

export async function install(folder, packages) {
  fs.mkdirSync(folder, { recursive: true });
  const manifest = join(folder, 'package.json');
  if (!fs.existsSync(manifest)) fs.writeFileSync(manifest, '{ "private": true }\n');
  await run(folder, 'npm', 'install', '--no-fund', ...packages);
}

/** What the applications need, and the libraries of these workspaces, in the versions that we test. */
export function applicationPackages(users) {
  const ranges = {
    ...librariesOf(users),
    // Most users have this compiler, not ours.
    typescript: '5.9',
    '@nestjs/platform-express': devDependencies['@nestjs/core'].replace(/\..*/, ''),
  };
  const others = ['@koa/router', '@types/express', '@types/koa', '@types/node', 'reflect-metadata'];
  for (const name of [...others, ...Object.keys(librariesOf(users))]) {
    ranges[name] = devDependencies[name] ?? ranges[name];
  }
  return Object.entries(ranges).map(([name, range]) => `${name}@${range}`);
}

/** Writes each of apps/ as ESM and as CommonJS, with the entry points named by `nameOf`. */
export function writeApplications(folder, nameOf) {
  const apps = join(import.meta.dirname, 'apps');
  for (const name of fs.readdirSync(apps)) {
    const source = fs
      .readFileSync(join(apps, name), 'utf8')
      .replace(/@canonlog\/[\w/]+/g, (it) => nameOf(entryPoints.find((e) => e.specifier === it)));
    for (const extension of ['.mts', '.cts']) {
      fs.writeFileSync(join(folder, parse(name).name + extension), source);
    }
  }
  const compilerOptions = {
    target: 'es2023',
    module: 'nodenext',
    types: ['node'],
    strict: true,
    skipLibCheck: true,
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
  };
  fs.writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
}

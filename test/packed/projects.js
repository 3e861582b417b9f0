// Projects outside the checkout that install canonlog as a user does.
import { spawn } from 'node:child_process';
import * as fs from 'node:fs';
import { dirname, join, parse } from 'node:path';
import { librariesOf } from '../../scripts/umbrella.js';
import { entryPoints, readJson, ROOT } from '../../scripts/workspaces.js';
import { until } from '../support/lines.js';
import { cleanEnv, finished } from '../support/program.js';

const devDependencies = {
  ...readJson(ROOT, 'package.json').devDependencies,
  ...readJson(ROOT, 'tools/package.json').devDependencies,
};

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
export async function copyRepository(folder) {
  const { stdout } = await run(ROOT, 'git', 'ls-files', '-zco', '--exclude-standard');
  for (const path of stdout.split('\0')) {
    if (!path || !fs.existsSync(join(ROOT, path))) continue;
    fs.mkdirSync(dirname(join(folder, path)), { recursive: true });
    fs.copyFileSync(join(ROOT, path), join(folder, path));
  }
  await run(folder, 'git', 'init', '-b', 'main');
  await run(folder, 'git', 'config', 'user.name', 'canonlog');
  await run(folder, 'git', 'config', 'user.email', 'canonlog@example.com');
  await run(folder, 'git', 'add', '.');
  await run(folder, 'git', 'commit', '-m', 'Copy the checkout');
}

export async function install(folder, packages) {
  fs.mkdirSync(folder, { recursive: true });
  const manifest = join(folder, 'package.json');
  if (!fs.existsSync(manifest)) fs.writeFileSync(manifest, '{ "private": true }\n');
  return run(folder, 'npm', 'install', '--no-fund', ...packages);
}

/** What the applications need, and the libraries of these workspaces, in the versions that we test. */
export function applicationPackages(users) {
  const ranges = {
    ...librariesOf(users),
    // Most users have this compiler, not ours.
    typescript: '5.9',
    '@nestjs/platform-express': devDependencies['@nestjs/core'].replace(/\..*/, ''),
  };
  const others = [
    '@hono/node-server',
    '@koa/router',
    '@types/express',
    '@types/koa',
    '@types/node',
    'reflect-metadata',
  ];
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

/** Starts an application, sends it one request, and resolves with the lines about that request. */
export async function linesForOneRequest(t, cwd, program) {
  const child = spawn(process.execPath, [program], { cwd, env: cleanEnv() });
  t.teardown(() => child.kill());
  const ended = finished(child);
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  const printed = (pattern) =>
    until(() => {
      if (child.exitCode !== null) throw new Error(`${program} ended:\n${output}`);
      return pattern.exec(output);
    });

  const [, port] = await printed(/listening on (\d+)\n/);
  const response = await fetch(`http://127.0.0.1:${port}/orders/7?password=hunter2`);
  t.is(await response.text(), 'found');
  await printed(/"status":.*\n/);
  child.kill();
  const id = response.headers.get('x-request-id');
  return (await ended).lines.filter((line) => line.request_id === id);
}

export const LINE = {
  path: '/orders/7',
  status: 200,
  plan: 'pro',
  params: { password: '[FILTERED]' },
};

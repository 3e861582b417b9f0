// What `npm run release` sends to a registry. The only registry here is a Verdaccio on loopback.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import ava from 'ava';
import { installUnlessCurrent } from '../../scripts/install-project.js';
import { readJson, ROOT, workspaces } from '../../scripts/workspaces.js';
import { hasLines, until } from '../support/lines.js';
import { parsePage } from '../support/markdown.js';
import { install, run } from './projects.js';

const test = ava.serial;
const NAMES = ['canonlog', ...workspaces.map(({ manifest }) => manifest.name)];
const ownManifest = fs.readFileSync(join(ROOT, 'package.json'), 'utf8');
const { version } = JSON.parse(ownManifest);
const scratch = fs.mkdtempSync(join(tmpdir(), 'canonlog-release-'));
const tarball = join(scratch, 'canonlog.tgz');

/** With no uplinks and no audit, it talks to nobody. */
const CONFIG = `
storage: ./storage
auth: { htpasswd: { file: ./htpasswd } }
uplinks: {}
packages: { '**': { access: $all, publish: $all } }
middlewares: { audit: { enabled: false } }
web: { enable: false }
log: { type: stdout, format: pretty, level: warn }
`;

let verdaccio;
let registry;

async function startRegistry() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const address = `127.0.0.1:${probe.address().port}`;
  await once(probe.close(), 'close');

  installUnlessCurrent(join(ROOT, 'stacks/apps'));
  fs.writeFileSync(join(scratch, 'config.yaml'), CONFIG);
  fs.writeFileSync(join(scratch, 'npmrc'), `//${address}/:_authToken=none\n`);
  const program = join(ROOT, 'stacks/apps/node_modules/verdaccio/bin/verdaccio');
  const args = [program, '-c', join(scratch, 'config.yaml'), '-l', address];
  verdaccio = spawn(process.execPath, args);
  let said = '';
  verdaccio.stdout.on('data', (text) => (said += text));
  await until(() => said.includes(address));
  return `http://${address}`;
}

const toRegistry = () => [
  `--registry=${registry}`,
  `--userconfig=${join(scratch, 'npmrc')}`,
  `--cache=${join(scratch, 'cache')}`,
  '--noproxy=127.0.0.1',
];
const release = () => run(ROOT, 'npm', 'run', 'release', '--', ...toRegistry());
const published = async (name) =>
  (await (await fetch(`${registry}/${name}`)).json()).versions[version];

test.before(async () => {
  registry = await startRegistry();
  await release();
  const response = await fetch((await published('canonlog')).dist.tarball);
  fs.writeFileSync(tarball, Buffer.from(await response.arrayBuffer()));
  await run(scratch, 'tar', '-xf', tarball);
});

test.after.always(() => {
  verdaccio?.kill();
  fs.rmSync(scratch, { recursive: true, force: true });
});

test("every package is published, and the repository's manifest is as it was", async (t) => {
  for (const name of NAMES) t.like(await published(name), { name, version });
  t.is(fs.readFileSync(join(ROOT, 'package.json'), 'utf8'), ownManifest);
});

test('a second release passes over what is already published', async (t) => {
  t.is((await release()).stdout.match(/is already published/g).length, NAMES.length);
});

test('a separate package installs from the registry, and brings the others', async (t) => {
  const project = join(scratch, 'separate');
  await install(project, ['@canonlog/auto', ...toRegistry()]);
  const program = `require('@canonlog/express').log.info('installed')`;
  hasLines(t, (await run(project, process.execPath, '-e', program)).lines, [{ msg: 'installed' }]);
});

test('canonlog has a manifest of its own', (t) => {
  const manifest = readJson(scratch, 'package/package.json');
  t.true(manifest.keywords.includes('logging'));
  for (const field of ['private', 'scripts', 'workspaces', 'devDependencies']) {
    t.false(field in manifest, field);
  }
});

test("the links of canonlog's README lead to files in the package", (t) => {
  const text = fs.readFileSync(join(scratch, 'package/README.md'), 'utf8');
  const files = parsePage('README.md', text)
    .links.map(({ target }) => target.split('#')[0])
    .filter((file) => !/^[a-z]+:/.test(file));
  t.true(files.length > 0);
  t.deepEqual(
    files.filter((file) => !fs.existsSync(join(scratch, 'package', file))),
    [],
  );
});

test('canonlog installs with no warning, even where scripts need approval', async (t) => {
  const { stderr } = await install(join(scratch, 'strict'), [tarball, '--strict-allow-scripts']);
  t.is(stderr, '');
});

const NEIGHBOURS = [
  ['magic-string@0.30', '@babel/parser@7.28', 'unplugin@2', 'koffi@2', 'rxjs@6'],
  ['@babel/parser@8', '@opentelemetry/api@1.8', 'express@4.17', 'hono@5'],
  ['@nestjs/common@10', '@nestjs/core@10', 'fastify@4'],
];

for (const [index, libraries] of NEIGHBOURS.entries()) {
  test(`npm accepts canonlog beside ${libraries.join(', ')}`, async (t) => {
    const project = join(scratch, `neighbours-${index}`);
    await install(project, [...libraries, '--package-lock-only']);
    await install(project, [tarball, '--package-lock-only']);
    t.is(readJson(project, 'package-lock.json').packages['node_modules/canonlog'].version, version);
  });
}

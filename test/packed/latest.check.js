// canonlog beside the registry's latest frameworks. They change without us, so CI does not run this.
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import ava from 'ava';
import { transformSync } from 'esbuild';
import { packAll } from '../../scripts/pack.js';
import { readJson, ROOT } from '../../scripts/workspaces.js';
import { useFixture } from '../support/fixture.js';
import { hasLines } from '../support/lines.js';
import { install, LINE, linesForOneRequest } from './projects.js';

const test = ava.serial;

const FRAMEWORKS = {
  express: ['express'],
  koa: ['koa', '@koa/router', '@koa/bodyparser'],
  fastify: ['fastify'],
  hono: ['hono', '@hono/node-server'],
  nest: ['@nestjs/core', '@nestjs/common', '@nestjs/platform-express', 'reflect-metadata', 'rxjs'],
};

const scratch = fs.mkdtempSync(join(tmpdir(), 'canonlog-latest-'));
process.on('exit', () => fs.rmSync(scratch, { recursive: true, force: true }));
const latest = (names) => names.map((name) => `${name}@latest`);
const { tarball } = packAll(scratch).find(({ manifest }) => manifest.name === 'canonlog');

// AVA wants every test declared at once, so all that is awaited comes first.
const { nest: _, ...others } = FRAMEWORKS;
const all = join(scratch, 'all');
await install(all, latest(Object.values(others).flat()));
useFixture(relative(join(ROOT, 'fixtures'), all));
const suites = {};
for (const name of Object.keys(others)) {
  const framework = await import(name);
  const { casesOn } = await import(`../../packages/${name}/test/conformance-cases.js`);
  suites[name] = casesOn(framework.Hono ?? framework.default);
}

for (const [name, libraries] of Object.entries(FRAMEWORKS)) {
  test(`an empty project with the latest ${name} installs canonlog, and gets a right line`, async (t) => {
    const project = join(scratch, name);
    await install(project, latest(libraries));
    await install(project, [tarball]);
    t.log(libraries[0], readJson(project, 'node_modules', libraries[0], 'package.json').version);

    const source = fs.readFileSync(join(import.meta.dirname, `apps/${name}.ts`), 'utf8');
    const { code } = transformSync(source.replaceAll('@canonlog/', 'canonlog/'), {
      loader: 'ts',
      tsconfigRaw: { compilerOptions: { experimentalDecorators: true } },
    });
    fs.writeFileSync(join(project, 'app.mjs'), code);
    const lines = await linesForOneRequest(t, project, 'app.mjs');
    hasLines(t, lines, [{ ...LINE, route: '/orders/:id' }]);
  });
}

for (const [framework, cases] of Object.entries(suites)) {
  for (const { name, run } of cases) test(`${framework}: ${name}`, (t) => t.notThrowsAsync(run));
}

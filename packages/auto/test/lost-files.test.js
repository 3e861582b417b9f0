import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { hasLines } from '../../../test/support/lines.js';
import { ROOT, scratchFolder } from '../../../test/support/program.js';
import { FAILED, express, koa } from './programs.js';
import { serve } from './support.js';

for (const [name, source] of [
  ['Express', express('express')],
  ['Koa', koa()],
]) {
  test(`${name} has its route although canonlog's files go once it listens`, async (t) => {
    const folder = scratchFolder(t);
    cpSync(join(ROOT, 'dist'), folder, { recursive: true });
    writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
    const nodeArgs = ['--require', join(folder, 'auto/cjs/index.js')];
    const { send, stop } = await serve(t, source, { nodeArgs });
    rmSync(folder, { recursive: true });
    await send('/orgs/north/items/7');
    const { requests, stderr } = await stop(1);
    hasLines(t, requests, [FAILED]);
    t.is(stderr, '');
  });
}

import { rmSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { installCopy } from '../../../test/support/install-copy.js';
import { hasLines } from '../../../test/support/lines.js';
import { scratchFolder } from '../../../test/support/program.js';
import { FAILED, express, koa } from './programs.js';
import { serve } from './support.js';

for (const [name, source] of [
  ['Express', express('express')],
  ['Koa', koa()],
]) {
  test(`${name} has its route although canonlog's files go once it listens`, async (t) => {
    const folder = installCopy(scratchFolder(t));
    const nodeArgs = ['--require', join(folder, 'dist/auto/cjs/index.js')];
    const { send, stop } = await serve(t, source, { nodeArgs });
    rmSync(folder, { recursive: true });
    await send('/orgs/north/items/7');
    const { requests, stderr } = await stop(1);
    hasLines(t, requests, [FAILED]);
    t.is(stderr, '');
  });
}

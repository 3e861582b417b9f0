// Whole programs on Nest, started as a user starts them.
import { join } from 'node:path';
import test from 'ava';
import { hasLines } from '../../../test/support/lines.js';
import { ROOT } from '../../../test/support/program.js';
import { FAILED, lazy, nest } from './programs.js';
import { serve } from './support.js';

for (const [version, adapter] of [
  [10, 'Express'],
  [11, 'Fastify'],
  [12, 'Express'],
]) {
  const cwd = join(ROOT, `fixtures/nest${version}`);
  for (const type of ['module', 'commonjs']) {
    const name = `Nest ${version} on ${adapter} as ${type}`;
    test.serial(`${name}: the first request has its route and error`, async (t) => {
      const { send, stop } = await serve(t, nest(adapter), { type, cwd });
      await send('/orgs/north/items/7');
      const { requests, stderr } = await stop(1);
      hasLines(t, requests, [FAILED]);
      t.is(stderr, '');
    });
  }

  test.serial(`Nest ${version} is found when it is loaded after the first request`, async (t) => {
    const { send, stop } = await serve(t, lazy(nest('Express')), { cwd });
    await send('/ready');
    await send('/orgs/north/items/7');
    hasLines(t, (await stop(2)).requests, [{ msg: 'GET /ready 200' }, FAILED]);
  });
}

test.serial('Nest gives its line although Object.prototype is frozen', async (t) => {
  const source = `${nest('Express')}; await server; Object.freeze(Object.prototype)`;
  const { send, stop } = await serve(t, source, { cwd: join(ROOT, 'fixtures/nest11') });
  await send('/orgs/north/items/7?toString=1');
  hasLines(t, (await stop(1)).requests, [{ ...FAILED, action: 'show', params: { toString: '1' } }]);
});

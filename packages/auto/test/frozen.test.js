import test from 'ava';
import { hasLines } from '../../../test/support/lines.js';
import { fastify, plain } from './programs.js';
import { serve } from './support.js';

const TWICE = "res.write('a'); res.end('b')";
const hono = `import { logger } from '@canonlog/hono';
  import { createAdaptorServer } from '@hono/node-server';
  import { Hono } from 'hono';
  const app = new Hono().use(logger()).post('/', async (c) => (await c.req.json(), c.text('ab')));
  const server = createAdaptorServer(app)`;
const onFastify = `import { logger } from '@canonlog/fastify';
  ${fastify(`.register(logger()).post('/', (_, { raw: res }) => { ${TWICE} })`)}`;

for (const [name, { source, nodeArgs }] of Object.entries({
  'canonlog/auto': { source: plain(TWICE) },
  "Hono's plugin": { source: hono, nodeArgs: [] },
  "Fastify's plugin": { source: onFastify, nodeArgs: [] },
})) {
  test(`${name} gives its line although Object.prototype is frozen`, async (t) => {
    const frozen = `${source}; await server; Object.freeze(Object.prototype)`;
    const { send, stop } = await serve(t, frozen, { nodeArgs });
    const { text } = await send('/?toString=1&constructor=2', { json: { valueOf: 3 } });
    const { requests, stderr } = await stop(1);
    hasLines(t, requests, [{ status: 200, params: { toString: '1', constructor: '2' } }]);
    t.deepEqual([text, stderr], ['ab', '']);
  });
}

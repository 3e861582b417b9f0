import { once } from 'node:events';
import { log, logFetch } from '@canonlog/core';
import { fetchConformance } from '@canonlog/core/testing';
import { createAdaptorServer } from '@hono/node-server';
import test from 'ava';
import { compareResponses } from '../../../../test/support/compare-responses.js';
import { collect } from '../../../../test/support/lines.js';
import { SEEDS, caseFor, respond } from '../../../../test/support/responses.js';

const routes = ['/orgs/:org/items/:id', '/reset/:token'];

function application({ options, handle }) {
  async function answer(request) {
    if (request.method === 'POST') await request.json();
    if (request.headers.has('x-deny')) return new Response(null, { status: 401 });
    if (request.headers.has('x-user')) request.user = { id: request.headers.get('x-user') };
    if (request.url.includes('/nowhere')) return new Response('none', { status: 404 });
    const result = await handle(request);
    return typeof result === 'string' ? new Response(result) : result;
  }
  const handler = (request) =>
    answer(request).catch((error) => {
      log.fail(error);
      return new Response(null, { status: 500 });
    });
  return logFetch(handler, { routes, ...options });
}

const SERVERS = {
  'by itself': application,
  'on Node’s objects': (setup) =>
    createAdaptorServer({ fetch: application(setup), overrideGlobalObjects: false }),
};
for (const [where, create] of Object.entries(SERVERS)) {
  for (const { name, run } of fetchConformance(create))
    test.serial(`${where}: ${name}`, (t) => t.notThrowsAsync(run));
}

test.serial('the suite fails a fetch handler that ignores its options', async (t) => {
  const cases = fetchConformance(({ handle }) => application({ handle }));
  const { run } = cases.find(({ name }) => name === 'options shape the line');
  await t.throwsAsync(run, { code: 'ERR_ASSERTION' });
});

// These come last, because the server replaces the global Response for good.
for (const passesHost of [true, false]) {
  test.serial(`responses stay the same ${passesHost ? 'with' : 'without'} the host`, async (t) => {
    const output = collect();
    const logged = logFetch(respond);
    const server = createAdaptorServer({
      fetch: (request, host) =>
        request.url.includes('/plain/') ? respond(request) : logged(request, passesHost && host),
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    t.teardown(() => server.close());
    // This server finds the length of these by how soon they can be read, which a wrapper delays.
    const seeds = SEEDS.filter(
      (seed) => passesHost || !/blob|form|copied/.test(caseFor(seed).kind),
    );
    await compareResponses(
      t,
      `http://127.0.0.1:${server.address().port}`,
      () => output.lines,
      seeds,
    );
  });
}

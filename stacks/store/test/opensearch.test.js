import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { log } from '@canonlog/core';
import { stackTest } from '../../../test/support/stacks.js';
import { startOpenSearch } from '../support/opensearch.js';
import { hostileTraffic, linesOf } from '../support/traffic.js';

const test = stackTest(import.meta.url, ['opensearch']);

let store;
test.before(async () => (store = await startOpenSearch()));
test.after.always(() => store?.stop());

function template(engine) {
  const path = createRequire(import.meta.url).resolve(`@canonlog/core/ecs-${engine}.json`);
  return JSON.parse(readFileSync(path, 'utf8'));
}

/** Sends the lines as they were written, and resolves with those that the index refused. */
async function refusedOf(index, lines) {
  const body = lines.map((line) => `{"index":{}}\n${line}\n`).join('');
  const { items } = await store.send('POST', `/${index}/_bulk?refresh`, body);
  return lines.flatMap((line, at) => {
    const { error } = items[at].index;
    return error ? [{ line, error }] : [];
  });
}

const count = async (index, q) =>
  (await store.send('GET', `/${index}/_count?q=${encodeURIComponent(q)}`)).count;

async function sum(index, field) {
  const search = { size: 0, aggs: { it: { sum: { field } } } };
  return (await store.send('POST', `/${index}/_search`, search)).aggregations.it.value;
}

async function shopTraffic(post) {
  const order = { plan: 'pro', order_id: 123_456_789, paid: true };
  await post('/orders/1?sku=A7', { fields: { ...order, price: 2, cache_ms: 1, user_id: 7 } });
  await post('/orders/2', { fields: { price: 0.5, cache_ms: 0.25, order_id: 123_456_790 } });
  await post('/orders/3', { fails: { code: 23, cause: 'the bank is closed' } });
  log.info('order', { status: 'paid' });
}

// This comes first, since the later tests use up the process's names for fields.
test.serial("opensearch: our fields and the application's are searched and summed", async (t) => {
  t.deepEqual(await refusedOf('shop', await linesOf('opensearch', shopTraffic)), []);
  for (const query of [
    'status:>=500 AND route.keyword:"/orders/:id" AND error.code:23 AND error.other:bank',
    'plan:pro AND bool.paid:true AND user_id:7 AND params:A7',
    'order_id:123456789',
    'text.status:paid',
  ]) {
    t.is(await count('shop', query), 1, query);
  }
  t.is(await sum('shop', 'num.price'), 2.5);
  t.is(await sum('shop', 'cache_ms'), 1.25);
});

test.serial('opensearch: an empty index refuses no line, in either order', async (t) => {
  const lines = await linesOf('opensearch', hostileTraffic);
  t.deepEqual(await refusedOf('forward', lines), []);
  t.deepEqual(await refusedOf('backward', lines.toReversed()), []);
  t.is(await count('forward', '*'), lines.length);
});

test.serial('the same traffic in the default format is refused in part', async (t) => {
  const lines = await linesOf(undefined, hostileTraffic);
  const refused = await refusedOf('default', lines.slice(0, 50));
  t.true(refused.length > 0);
});

test.serial('ecs: with the template no line is refused, and params are searched', async (t) => {
  t.true((await store.send('PUT', '/_index_template/it', template('opensearch'))).acknowledged);
  const lines = [
    ...(await linesOf('ecs', hostileTraffic)),
    ...(await linesOf('ecs', shopTraffic)),
    ...(await linesOf('ecs', (post) => post('/orders/1', { a: 1 }), { params: 'keys' })),
  ];
  t.deepEqual(await refusedOf('canonlog-ecs', lines), []);
  t.is(await count('canonlog-ecs', 'params.sku:A7 AND route:"/orders/:id" AND user.id:7'), 1);
});

test.serial("ecs: Elasticsearch's template differs only in the type of params", (t) => {
  const [theirs, ours] = [template('elasticsearch'), template('opensearch')];
  t.is(theirs.template.mappings.properties.params.type, 'flattened');
  theirs.template.mappings.properties.params = ours.template.mappings.properties.params;
  t.deepEqual(theirs, ours);
});

import { json as readJson } from 'node:stream/consumers';
import { log, logRequests, recordedRequest } from '@canonlog/core';
import ava from 'ava';
import { hasLines } from '../../../../test/support/lines.js';
import { serve } from '../../../../test/requests/serve.js';

const test = ava.serial;
const F = '[FILTERED]';

function start(t, work, options) {
  const handler = async (req, res) => {
    if (req.method === 'POST') req.body = await readJson(req);
    work(req);
    res.end();
  };
  return serve(t, logRequests(handler, options));
}

test("a secret from any part of the request is hidden in its error's text", async (t) => {
  const secrets = ['nested-1', '4111111111111112', 'shadowed', 'from-header', 'credential'];
  const fail = (req) => recordedRequest(req).fail(new Error(`bad ${secrets.join(' ')}`));
  const { line } = await start(t, fail);
  const { error } = await line('/?token=shadowed', {
    json: { credentials: { password: 'nested-1' }, card_number: 4_111_111_111_111_112, token: 'x' },
    headers: { 'x-api-key': 'from-header', authorization: 'Token credential' },
  });
  t.is(error.message, `bad ${secrets.map(() => F).join(' ')}`);
});

test('a short path secret is hidden where it stands alone or in a path', async (t) => {
  const { line } = await start(t, (req) => {
    Object.assign(req, { route: '/reset/:token', params: { token: '12', any: ['reset', '12'] } });
    recordedRequest(req).fail(new Error('no /reset/12 after 12 tries'));
  });
  const { path, params, error } = await line('/reset/12');
  t.deepEqual([path, params.any], [`/reset/${F}`, ['reset', F]]);
  t.is(error.message, `no /reset/${F} after 12 tries`);
});

test('a word is not half hidden because a password is part of it', async (t) => {
  const { line } = await start(t, () => {});
  const { params } = await line('/', { json: { password: 'postgres', db: 'postgresql' } });
  t.deepEqual(params, { password: F, db: 'postgresql' });
});

test('a body that validation made an instance is merged, and a search is no GraphQL', async (t) => {
  const { line } = await start(t, (req) => {
    req.body = Object.assign(new (class Search {})(), req.body);
  });
  const json = { query: 'shoes', variables: { size: 9 } };
  t.like(await line('/search', { json }), { params: json, graphql: undefined });
});

test("another service's request_id does not replace the request's own", async (t) => {
  const work = () => log.info('charged', { request_id: 'theirs' });
  const { line, logged } = await start(t, work, { requestId: 'X-Correlation-Id' });
  await line('/', { headers: { 'x-correlation-id': 'ours' } });
  hasLines(t, logged('charged'), [{ request_id: 'ours', _request_id: 'theirs' }]);
});

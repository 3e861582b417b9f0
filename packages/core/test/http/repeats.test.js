import { Writable } from 'node:stream';
import { json as readJson } from 'node:stream/consumers';
import { inspect } from 'node:util';
import { configure, log, logRequests, recordedRequest, stream } from '@canonlog/core';
import ava from 'ava';
import { hasLines, until } from '../../../../test/support/lines.js';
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

const T = ['q7ZkP2xV', 'b9LmW4tR', 'c8NsY3hD'].join('');

/** A server whose error quotes what `quote` takes from the request. */
function quoting(t, quote) {
  return start(t, (req) => recordedRequest(req).fail(new Error(`bad ${quote(req)} here`)));
}

test('a password is hidden in an error wherever it stands in the body, and however it is escaped', async (t) => {
  const spell = (text) => [text, JSON.stringify(text), inspect(text), encodeURIComponent(text)];
  const { line } = await quoting(t, ({ body }) => spell(body.user.password).join(' '));
  const tokens = Object.fromEntries(
    Array.from({ length: 150 }, (_, n) => [`token${n}`, `secret-${n}`]),
  );
  const rows = (count) => Array.from({ length: count }, (_, n) => ({ [`k${n}`]: n }));
  for (const before of [{}, { note: 'a '.repeat(2500) }, tokens, { rows: rows(5000) }]) {
    for (const password of ['hunter2', `a"b'c\\ hunter2`, 'hunter2 '.repeat(2000)]) {
      const { error } = await line('/', { json: { before, user: { password } } });
      t.notRegex(JSON.stringify(error), /hunter/);
      t.regex(error.stack, /repeats\.test\.js/);
    }
  }
});

test('the error of a body too large to search keeps its plain words', async (t) => {
  const { line } = await quoting(t, () => 'x9y8z7');
  const json = Array.from({ length: 5000 }, (_, n) => ({ [`k${n}`]: n }));
  t.is((await line('/', { json })).error.message, `bad ${F} here`);
});

test('a cookie, a Basic password and a PIN are hidden in an error', async (t) => {
  const { line } = await quoting(t, () => `${T} hunter2 9731 en`);
  const headers = { cookie: `lang=en; a=${T}`, authorization: `Basic ${btoa('ann:hunter2')}` };
  t.is((await line('/?pin=9731', { headers })).error.message, `bad ${F} ${F} ${F} en here`);
});

test('a token is hidden in a path with no route, and where it is repeated', async (t) => {
  const { line } = await quoting(t, () => T);
  for (const [path, headers] of [
    ['/api/auth/reset-password/§'],
    ['/-/user/token/§'],
    ['/things/§', { authorization: `Bearer ${T}` }],
  ]) {
    const logged = await line(path.replace('§', T), { headers });
    t.like(logged, { path: path.replace('§', F), msg: `GET ${path.replace('§', F)} 200` });
    t.false(JSON.stringify(logged).includes(T));
  }
});

test("a request's own bearer token is hidden in its URL when it succeeds", async (t) => {
  const { line } = await start(t, () => {});
  const headers = { authorization: `Bearer ${T}` };
  t.like(await line(`/things/${T}?t=${T}`, { headers }), {
    path: `/things/${F}`,
    params: { t: F },
  });
  t.is((await line(`/things/${T}`)).path, `/things/${T}`);
});

test('a short code is hidden where the path says that it is a credential', async (t) => {
  const { line } = await start(t, () => {});
  const codeAt = async (path, code) => (await line(path, { json: { code } })).params.code;
  t.is(await codeAt('/two-factor/verify-totp', '482913'), F);
  t.is(await codeAt('/two-factor/verify-backup-code', 'zMx56-gOZBk'), F);
  t.is(await codeAt('/products', '482913'), '482913');
  t.is(await codeAt('/orders/confirm', 'SUMMER10'), 'SUMMER10');
});

test('secrets that are made of the marker do not multiply it', async (t) => {
  const { line } = await quoting(t, ({ url }) => url);
  const marker = F.repeat(2);
  const secrets = Array.from({ length: 40 }, (_, n) =>
    marker.substr(n % 10, 6 + Math.floor(n / 10)),
  );
  const tokens = secrets.map((secret, n) => `token${n % 4}=${secret}`).join('&');
  const { params, error } = await line(`/?note=${F.repeat(360)}&${tokens}`);
  t.regex(params.note, /^(?:\[FILTERED\]){1,360}$/);
  t.true(error.message.length < 4500);
});

test('broken escapes are read without an exception', async (t) => {
  const { line } = await quoting(t, ({ url }) => url);
  const { decodeURIComponent: decode } = globalThis;
  t.teardown(() => (globalThis.decodeURIComponent = decode));
  const refused = [];
  globalThis.decodeURIComponent = (text) => {
    try {
      return decode(text);
    } catch (error) {
      refused.push(text);
      throw error;
    }
  };
  const broken = '%=%e0%80%80=%ed%a0%80=%c3=%f4%90%80%80='.repeat(50);
  const { params } = await line(`/${broken}?a=%c3%a9%c3%f0%9f%98%80&${broken}`, {
    headers: { 'user-agent': broken },
  });
  t.is(params.a, 'é%c3😀');
  t.deepEqual(refused, []);
});

test('text past the budget of a line is cut, and never shown unsearched', async (t) => {
  const { line } = await start(t, (req) => {
    recordedRequest(req).fail(Object.assign(new Error('failed'), req.body));
  });
  const text = `token=${'hunter2'.repeat(128)}`;
  const json = Object.fromEntries(Array.from({ length: 100 }, (_, n) => [`k${n}`, text]));
  const { params, error } = await line('/', { json });
  t.deepEqual([params.k0, error.message, error.k0], [`token=${F}`, 'failed', `token=${F}`]);
  t.deepEqual([params.k50, error.k50], ['(truncated)', '(truncated)']);
  t.notRegex(JSON.stringify([params, error]), /hunter2/);
});

test("input that is too large to search leaves Node's usual errors readable", async (t) => {
  const message = "Cannot read properties of undefined (reading 'id'), or 10.0.0.1:5432";
  const fail = (req) => recordedRequest(req).fail(new Error(`${message} for 'swordfish'`));
  const { line } = await start(t, fail);
  const json = Object.fromEntries(Array.from({ length: 2000 }, (_, n) => [`k${n}`, 'x']));
  const { error } = await line('/', { json: { ...json, password: 'swordfish' } });
  t.is(error.message, `${message} for ${F}`);
});

test('lines about errors hide the secrets that have arrived by then, and read a body once', async (t) => {
  let reads = 0;
  const { line, output } = await start(t, (req) => {
    const text = 'no from-header, from-body or from-path';
    log.error(text);
    req.body = {
      get password() {
        return (reads++, 'from-body');
      },
    };
    for (let n = 0; n < 3; n++) log.error(text);
    t.is(reads, 1);
    Object.assign(req, { route: '/s/:token', params: { token: 'from-path' } });
    log.error(text);
  });
  await line('/s/from-path', { headers: { authorization: 'Token from-header' } });
  t.deepEqual(
    output.lines.map(({ msg }) => msg),
    [
      `no ${F}, from-body or from-path`,
      ...Array(3).fill(`no ${F}, ${F} or from-path`),
      `no ${F}, ${F} or ${F}`,
      'GET /s/:token 200',
    ],
  );
});

test('a flood of secrets does not blank out a line about an error', async (t) => {
  const { line, logged } = await start(t, () => log.error('the bank did not answer'));
  for (const length of [8, 500, 16_000]) {
    const secret = (_, n) => [`password${n}`, `${n}"'<é `.padEnd(length, '\\')];
    await line('/', { json: Object.fromEntries(Array.from({ length: 100 }, secret)) });
  }
  t.is(logged('the bank did not answer').length, 3);
});

test('a body too large to search does not uncover the secrets of the headers or the query', async (t) => {
  const { line, output } = await start(t, () => log.error('no from-header or from-query'));
  const json = Array.from({ length: 20_000 }, (_, n) => ({ n }));
  await line('/?token=from-query', { json, headers: { 'x-api-key': 'from-header' } });
  hasLines(t, output.lines, [{ msg: `no ${F} or ${F}` }, { status: 200 }]);
});

test("a browser's many cookies do not crowd out the other secrets", async (t) => {
  const { line, output } = await start(t, () => log.error(`no ${T}`));
  const cookies = Array.from({ length: 40 }, (_, n) => `c${n}=visit%3D${n}%26at%3D1735689600`);
  await line('/', { headers: { cookie: cookies.join('; '), 'x-api-key': T } });
  hasLines(t, output.lines, [{ msg: `no ${F}` }, { status: 200 }]);
});

test('an error in the metadata is searched on a line that is plain in all else', async (t) => {
  const { send } = await start(t, (req) => {
    req.route = '/';
    log.metadata({ refusal: new Error('no from-header') });
  });
  let written = '';
  const write = (chunk, _encoding, done) => ((written += chunk), done());
  configure({ handlers: { default: stream(new Writable({ write })) } });
  await send('/', { headers: { 'x-api-key': 'from-header' } });
  await until(() => written);
  t.like(JSON.parse(written), { status: 200, refusal: { message: `no ${F}` } });
});

test('old and new values are passwords at a path that is about one', async (t) => {
  const { line } = await start(t, () => {});
  const json = { current: 'first', new: 'second', to: 'ann' };
  t.deepEqual((await line('/me/password', { json })).params, { current: F, new: F, to: 'ann' });
  t.deepEqual((await line('/me/name', { json })).params, json);
});

test('a cookie that holds a time zone or a path is no secret, unless its name says so', async (t) => {
  const message = 'no Europe/Berlin at /account/orders for';
  const { line } = await start(t, () => log.fail(new Error(`${message} open.sesame.now`)));
  const cookie = 'tz=Europe%2FBerlin; next=/account/orders; session=open.sesame.now';
  t.is((await line('/', { headers: { cookie } })).error.message, `${message} ${F}`);
});

import { once } from 'node:events';
import { createServer } from 'node:http';
import test from 'ava';
import compression from 'compression';
import express from 'express';
import Fastify from 'fastify';
import fc from 'fast-check';
import { GraphQLError, buildSchema, graphql } from 'graphql';
import { createHandler as expressHandler } from 'graphql-http/lib/use/express';
import { createHandler as fastifyHandler } from 'graphql-http/lib/use/fastify';
import { createHandler as koaHandler } from 'graphql-http/lib/use/koa';
import { createHandler as plainHandler } from 'graphql-http/lib/use/http';
import Koa from 'koa';
import { logRequests, recordedRequest } from '@canonlog/core';
import { logger } from '@canonlog/express';
import { logger as fastifyLogger } from '@canonlog/fastify';
import { logger as koaLogger } from '@canonlog/koa';
import { collect, until } from '../../../../test/support/lines.js';

const schema = buildSchema(`
  input Card { holder: String, cvv: Int, token: String }
  input Order { note: String, cards: [Card] }
  type Query { user(id: Int): String, broken: String, forbidden: String, gone: String, big(size: Int): String }
  type Mutation {
    login(name: String, password: String): String
    unlock(pin: Int): String
    changePassword(old: String, to: String): String
    pay(order: Order): String
  }
`);

const quote = (args, { request }) => {
  const error = new Error(`refused ${Object.values(args).join(' ')} ${JSON.stringify(args)}`);
  recordedRequest(request).fail(error);
  throw error;
};

const rootValue = {
  user: ({ id }) => `user ${id}`,
  big: ({ size }) => 'é'.repeat(size),
  broken: () => Promise.reject(new Error('database is down')),
  forbidden: () => new GraphQLError('not yours', { extensions: { code: 'FORBIDDEN' } }),
  gone: () =>
    new GraphQLError('gone', { extensions: { code: 'INTERNAL_SERVER_ERROR', status: 404 } }),
  login: quote,
  unlock: quote,
  changePassword: quote,
  pay: quote,
};
const served = { schema, rootValue, context: ({ raw }) => ({ request: raw }) };

const run = (request, { query, variables }) =>
  graphql({
    schema,
    rootValue,
    source: query,
    variableValues: variables,
    contextValue: { request },
  });

function application(options) {
  return express()
    .use(logger(options), express.json({ limit: '5mb' }), express.text(), express.urlencoded())
    .all('/api', expressHandler(served))
    .post('/zipped', compression({ threshold: 0 }), expressHandler(served))
    .post('/batch', async (req, res) =>
      res.json(await Promise.all(req.body.map((one) => run(req, one)))),
    )
    .post('/errors-last', async (req, res) => {
      const { data, errors } = await run(req, req.body);
      const text = JSON.stringify({
        data: { ...data, errors: [{ message: 'only data' }] },
        errors,
      });
      for (let at = 0; at < text.length; at += 5000) res.write(text.slice(at, at + 5000));
      res.end();
    })
    .use((req, res) => res.json({ errors: [{ message: 'not GraphQL' }] }));
}

/** Returns a function that makes a request and resolves with its line. */
async function start(t, handler = application(), settings = {}) {
  const output = collect(settings);
  const server = createServer(handler).listen(0, '127.0.0.1');
  t.teardown(() => server.close());
  await once(server, 'listening');
  return async (body, path = '/api', headers = {}) => {
    const before = output.texts.length;
    const response = await fetch(`http://127.0.0.1:${server.address().port}${path}`, {
      headers: { 'content-type': 'application/json', ...headers },
      ...(body && { method: 'POST', body: typeof body === 'string' ? body : JSON.stringify(body) }),
    });
    await response.arrayBuffer();
    return JSON.parse(await until(() => output.texts[before]));
  };
}

const get = (params, path = '/api') => `${path}?${new URLSearchParams(params).toString()}`;

/** The parts of a line that hold text of the request's. */
const told = ({ params, graphql, error }) => JSON.stringify({ params, graphql, error });

test.serial('the line names the operation that ran', async (t) => {
  const send = await start(t);
  const query =
    'query A { user(id: 1) } query B($id: Int) { ...F } fragment F on Query { user(id: $id) }';
  const line = await send({ query, operationName: 'B', variables: { id: 2 } });
  t.like(line, { level: 'info', msg: 'POST /api 200', error: undefined });
  t.deepEqual(line.graphql, { type: 'query', name: 'B' });
  t.deepEqual(line.params, { query, operationName: 'B', variables: { id: 2 } });
});

test.serial('an operation without a name is called by its first root field', async (t) => {
  const send = await start(t);
  const nameOf = async (query) => (await send({ query })).graphql.name;
  t.deepEqual((await send(undefined, get({ query: '{ user }' }))).graphql, {
    type: 'query',
    name: 'user',
  });
  t.is(await nameOf('{ __typename me: user(id: 1) big(size: 1) }'), 'user');
  t.is(await nameOf('fragment F on Query { big } query { user ...F }'), 'user');
});

test.serial("errors under status 200 are logged, a resolver's fault as an error", async (t) => {
  const send = await start(t);
  const broken = await send({ query: 'query Q { user forbidden x: broken }' });
  t.like(broken, { level: 'error', status: 200, error: { type: 'GraphQLError' } });
  t.deepEqual(broken.graphql, {
    type: 'query',
    name: 'Q',
    error_count: 2,
    errors: [
      { message: 'not yours', code: 'FORBIDDEN', path: 'forbidden' },
      { message: 'database is down', path: 'x' },
    ],
  });
  t.like(await send({ query: '{ forbidden }' }), {
    level: 'warning',
    error: { code: 'FORBIDDEN' },
  });
  t.is((await send({ query: '{ gone }' })).level, 'warning');
  t.like(await send({ query: '{ unknown }' }), { level: 'warning', graphql: { error_count: 1 } });
});

test.serial(
  "a resolver's fault is kept by sampling, with the error that was attached",
  async (t) => {
    const send = await start(t, application({ sample: 0 }));
    const { error, level } = await send({ query: 'mutation { login(name: "bob") }' });
    t.is(level, 'error');
    t.regex(error.stack, /^Error: refused bob.*\n {4}at .*graphql\.test\.js/);
  },
);

test.serial(
  'errors are found at either end of a long, streamed or compressed response',
  async (t) => {
    const send = await start(t);
    const errors = [{ message: 'database is down', path: 'broken' }];
    for (const size of [10, 20_000, 300_000]) {
      const body = { query: `{ big(size: ${size}) broken }` };
      t.deepEqual((await send(body)).graphql.errors, errors);
      t.deepEqual((await send(body, '/errors-last')).graphql.errors, errors);
      t.is((await send({ query: `{ big(size: ${size}) }` }, '/errors-last')).level, 'info');
      for (const encoding of ['gzip', 'br', 'deflate']) {
        const line = await send(body, '/zipped', { 'accept-encoding': encoding });
        t.deepEqual(line.graphql.errors, errors);
      }
    }
  },
);

test.serial('a server that reads the body itself is understood too', async (t) => {
  const send = await start(t, logRequests(plainHandler(served)));
  const line = await send({ query: 'mutation In { login(password: "hunter2") }' }, '/graphql');
  t.like(line, { level: 'error', graphql: { type: 'mutation', name: 'In', error_count: 1 } });
  t.is(line.params.query, 'mutation In { login(password: "[FILTERED]") }');
  t.notRegex(told(line), /hunter2/);
  const long = await send(
    { query: `mutation { login(password: "hunter2${' '.repeat(2e5)}") }` },
    '/graphql',
  );
  t.not(long.level, 'info');
  t.notRegex(told(long), /hunter2/);
});

test.serial('Koa and Fastify need no set-up either', async (t) => {
  const koa = new Koa().use(koaLogger()).use(koaHandler({ schema, rootValue }));
  const fastify = Fastify().register(fastifyLogger());
  await fastify.post('/graphql', fastifyHandler({ schema, rootValue })).ready();
  for (const handler of [koa.callback(), (req, res) => fastify.routing(req, res)]) {
    const send = await start(t, handler);
    const line = await send({ query: 'mutation M { unlock(pin: "hunter2") }' }, '/graphql');
    t.like(line, { level: 'warning', graphql: { name: 'M', error_count: 1 } });
    t.is(line.error.message, 'Int cannot represent non-integer value: "[FILTERED]"');
  }
});

const leaks = {
  'a string': ['mutation { login(name: "bob", password: "hunter2") }'],
  'odd spacing': ['mutation{login(password,\n#c\n:,"hunter2")}'],
  escapes: [String.raw`mutation { login(password: "a\"\u0068unter2\n\\") }`],
  'an escape that JSON lacks': [String.raw`mutation { login(password: "\u{68}unter2") }`],
  'a block string': [
    'mutation { login(password: """\n   one hunter2\n     \\""" hunter2 two\n""") }',
  ],
  'a block string of the wrong type': [
    'mutation { unlock(pin: """\n   a hunter2\n  hunter2 b""") }',
  ],
  'a short number': ['mutation { unlock(pin: 9731) }'],
  'a number of the wrong type': ['mutation { login(password: 9731) }'],
  'a bare word': ['mutation { login(password: hunter2) }'],
  'nested input': ['mutation { pay(order: { cards: [{ cvv: 9731, token: "hunter2" }] }) }'],
  'an object of the wrong type': ['mutation { login(password: { a: ["hunter2", 9731] }) }'],
  'a secret field': ['mutation { x: changePassword(old: "hunter2", to: "9731") }'],
  'a pair': ['mutation { login(password: 1, set: { name: "apiKey", value: "hunter2" }) }'],
  'a pair of variables': [
    'mutation ($n: String, $v: String) { login(value: $v, name: $n) }',
    { n: 'apiKey', v: 'hunter2' },
  ],
  'a comment': ['mutation { login # password was hunter2\n }'],
  'a default': ['mutation ($p: String = "hunter2") { login(password: $p) }'],
  'a secret inside a default': [
    'mutation ($o: Order = { cards: { cvv: 9731 } }) { pay(order: $o) }',
  ],
  'an innocent variable': ['mutation ($p: String) { login(password: $p) }', { p: 'hunter2' }],
  'a variable in a fragment': [
    'mutation ($c: Int) { ...F } fragment F on Mutation { pay(order: { cards: [{ cvv: $c }] }) }',
    { c: 9731 },
  ],
  'a variable of the wrong type': [
    'mutation ($p: Int) { unlock(pin: $p) }',
    { p: { a: 'hunter2' } },
  ],
  'a refused input object': [
    'mutation ($o: Card) { pay(order: { cards: [$o] }) }',
    { o: { cvv: 9731, x: 1 } },
  ],
  'a secret longer than any limit': [`mutation { unlock(pin: "${'hunter2 '.repeat(3000)}") }`],
  'a missing colon': ['mutation { login(password "hunter2") }'],
  'single quotes': ["mutation { login(password: 'hunter2') }"],
  'an open string': ['mutation { login(name: "bob, password: "hunter2") }'],
  'an open block string': ['mutation { login(name: """bob, password: hunter2) }'],
  'a misspelt keyword': ['mutaton { login(password: hunter2) }'],
  'variables of a broken query': ['mutation ($p: String) { login(password: $p', { p: 'hunter2' }],
  'a query too deep to parse': [
    `mutation { login(password: ${'['.repeat(200)}9731${']'.repeat(200)}) }`,
  ],
  'very many secrets': [
    `mutation { unlock(pin: [${Array.from({ length: 300 }, (_, n) => `"hunter2-${n}"`).join()}]) }`,
  ],
};

for (const [name, [query, variables]] of Object.entries(leaks)) {
  test.serial(`no secret leaks from ${name}`, async (t) => {
    const send = await start(t);
    const lines = [
      await send({ query, variables }),
      await send([{ query: '{ user }' }, { query, variables }], '/batch'),
    ];
    if (query.length < 2000) {
      const params = { query, ...(variables && { variables: JSON.stringify(variables) }) };
      lines.push(await send(undefined, get(params)));
      const form = { 'content-type': 'application/x-www-form-urlencoded' };
      const upload = { operations: JSON.stringify({ query, variables }) };
      lines.push(await send(new URLSearchParams(upload).toString(), '/other', form));
      lines.push(await send(query, '/other', { 'content-type': 'text/plain' }));
    }
    t.true(lines[0].graphql.error_count > 0);
    for (const line of lines) {
      t.truthy(line.graphql);
      t.notRegex(told(line), /unter2|9731/);
    }
  });
}

test.serial('any password is filtered, and the rest of the query and the error stay', async (t) => {
  const send = await start(t);
  const passwords = fc.string({ unit: 'binary', maxLength: 20 }).map((text) => `Zq${text}qZ`);
  const property = fc.asyncProperty(passwords, async (password) => {
    const query = (value) => `mutation { login(name: "bob", password: ${JSON.stringify(value)}) }`;
    const line = await send({ query: query(password) });
    t.is(line.params.query, query('[FILTERED]'));
    t.is(line.error.message, 'refused bob [FILTERED] {"name":"bob","password":"[FILTERED]"}');
  });
  await fc.assert(property, { seed: 5, numRuns: 40 });
});

test.serial('a batch lists its operations and the errors of all', async (t) => {
  const send = await start(t);
  const batch = [{ query: 'query A { forbidden }' }, { query: 'query B { broken }' }];
  t.like((await send(batch, '/batch')).graphql, {
    type: 'batch',
    operations: [{ name: 'A' }, { name: 'B' }],
    errors: [{ path: 'forbidden' }, { path: 'broken' }],
  });
});

test.serial('a persisted query is named, and its variables are filtered', async (t) => {
  const send = await start(t);
  const extensions = { persistedQuery: { version: 1 } };
  const line = await send({ operationName: 'In', variables: { p: 'hunter2' }, extensions });
  t.like(line, { graphql: { name: 'In' }, params: { variables: { p: '[FILTERED]' } } });
});

test.serial("the user's keys, paths and params function are honoured", async (t) => {
  const options = { params: (req) => ({ sent: req.body }) };
  const scrub = { keys: ['note'], paths: ['params.variables.order.cards.holder'] };
  const send = await start(t, application(options), { scrub });
  const query = (value) =>
    `mutation { pay(order: { note: "${value}", cards: [{ holder: "${value}" }] }) }`;
  const line = await send({ query: query('hunter2') });
  t.is(line.params.sent.query, query('[FILTERED]'));
  t.notRegex(told(line), /hunter2/);
});

test.serial("a search form's query is left alone", async (t) => {
  const send = await start(t);
  const searches = [
    'red shoes',
    'query planning',
    'mutation testing (java)',
    '{"a":1}',
    "{a: 'b'}",
    'a AND (b:c)',
    'fn main(a: i32) {',
  ];
  for (const query of searches) {
    for (const line of [
      await send({ query }, '/search'),
      await send(undefined, get({ query }, '/search')),
    ]) {
      t.like(line, { level: 'info', graphql: undefined, params: { query } });
    }
  }
});

test.serial('a long list of ordinary variables leaves the error readable', async (t) => {
  const send = await start(t);
  const line = await send({ query: '{ broken }', variables: { ids: Array(20_000).fill(1) } });
  t.is(line.error.message, 'database is down');
});

test.serial('a document of very many tokens is filtered whole', async (t) => {
  const send = await start(t);
  const line = await send({ query: `{ ${'a '.repeat(40_000)}}` }, '/graphql');
  t.is(line.params.query, '[FILTERED]');
});

test.serial('an error that repeats the words of a syntax error is cut as any other', async (t) => {
  const fail = (req, res, next) => next(new Error(req.body.name));
  const quiet = (error, req, res, _next) => res.status(500).end();
  const send = await start(t, express().use(logger(), express.json(), fail, quiet));
  const { error } = await send({ query: '{a}', name: 'Syntax Error: '.repeat(7000) });
  t.regex(error.message, /^Syntax Error: Syntax Error: .*\(truncated\)$/);
});

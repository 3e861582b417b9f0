import { log, logRequests } from '@canonlog/core';
import { capture } from '@canonlog/core/testing';
import test from 'ava';
import Fastify from 'fastify';
import request from 'supertest';

const messages = (events) => events.map(({ message }) => message);

test('a request that starts only when it is awaited is captured', async (t) => {
  const handler = logRequests((req, res) => (log.info('served'), res.end()));
  t.is(messages(await capture(() => request(handler).get('/')))[0], 'served');

  const app = Fastify().get('/', async () => (log.info('injected'), 'ok'));
  await app.ready();
  t.deepEqual(messages(await capture(() => app.inject().get('/'))), ['injected']);
});

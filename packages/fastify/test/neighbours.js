// Fastify's own plugins, which only the fixture has.
import { logger } from '@canonlog/fastify';
import cookie from '@fastify/cookie';
import multipart from '@fastify/multipart';
import session from '@fastify/session';
import ava from 'ava';
import Fastify from 'fastify';
import { collect, hasLines, until } from '../../../test/support/lines.js';

const test = ava.serial;

test('a form whose fields are attached to the body shows each value once', async (t) => {
  const output = collect();
  const app = Fastify().register(logger()).register(multipart, { attachFieldsToBody: true });
  const url = await app.post('/', async () => 'ok').listen({ host: '127.0.0.1', port: 0 });
  t.teardown(() => app.close());
  const body = new FormData();
  for (const pair of ['note=hi', 'tag=a', 'tag=b', 'password=hunter2'])
    body.append(...pair.split('='));
  body.append('scan', new Blob(['12345'], { type: 'image/png' }), 'scan.png');
  await fetch(url, { method: 'POST', body });
  await until(() => output.lines.length);
  t.deepEqual(output.lines[0].params, {
    note: 'hi',
    tag: ['a', 'b'],
    password: '[FILTERED]',
    scan: { name: 'scan.png', type: 'image/png', size: 5 },
  });
});

test("the user is the session's userId", async (t) => {
  const output = collect();
  const app = Fastify().register(logger()).register(cookie);
  app.register(session, { secret: 'made up '.repeat(4) });
  app.get('/in', async (request) => ((request.session.userId = 7), 'ok'));
  for (const url of ['/in', '/nowhere']) await app.inject(url);
  hasLines(t, output.lines, [{ user_id: 7 }, { user_id: undefined }]);
});

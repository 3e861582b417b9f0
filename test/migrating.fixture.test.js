// One application runs with the manual's set-up for pino-http, and then with the one that replaces it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { ROOT, runProgram } from './support/program.js';

const manual = readFileSync(join(ROOT, 'docs/migrating.md'), 'utf8');
const section = manual.slice(manual.indexOf('## From pino-http'));
const [before, after] = [...section.matchAll(/```[jt]s\n([^]*?)```/g)].map(([, code]) => code);

/** Every value that starts with `private` is at a place that is redacted, and no other is. */
const APPLICATION = `
  import request from 'supertest';
  class Courier { depot = { street: 'private-instance', town: 'shown-instance' }; }
  const refusal = () => Object.assign(new Error('no stock'), { customer: 'private-error', sku: 'shown-error' });

  app.use(express.json(), (req, res, next) => {
    res.locals.role = 'shown-role';
    req.log.setBindings({ home: { street: 'private-binding', town: 'shown-binding' } });
    next();
  });
  app.get('/health', (req, res) => res.end());
  app.post('/orders', (req, res) => {
    if (req.log.isLevelEnabled('debug')) req.log.debug({ to: { street: 'private-call', town: 'shown-call' } }, 'packed');
    req.log.info(new Courier(), 'picked up');
    req.log.info({ n: 1 }, 'sent %o', { to: { street: 'private-format', town: 'shown-format' } });
    req.log.info({ req: { body: req.body } }, 'received');
    req.log.child({}, { redact: ['card'] }).warn({ card: 'private-child', kind: 'shown-child' }, 'paid');
    req.log.error({ err: refusal() }, 'refused');
    req.log.error(refusal());
    throw refusal();
  });
  app.use((error, req, res, next) => {
    res.err = error;
    res.status(500).end();
  });

  await request(app).get('/health');
  await request(app)
    .post('/orders?phone=private-query&page=shown-query')
    .set('referer', 'private-header')
    .send({ email: 'private-body', note: 'shown-body' });`;

const found = (kind, { stdout }) =>
  [...new Set(stdout.match(new RegExp(`${kind}-\\w+`, 'g')))].sort((a, b) => a.localeCompare(b));

test('an application that is moved by the manual hides and shows what it did', async (t) => {
  const pino = await runProgram(before + APPLICATION, { cwd: join(ROOT, 'fixtures/loggers') });
  const moved = await runProgram(after + APPLICATION);
  t.deepEqual([pino.stderr, moved.stderr], ['', '']);
  t.deepEqual([found('private', pino), found('private', moved)], [[], []]);
  t.is(found('shown', pino).length, 9);
  t.deepEqual(found('shown', moved), found('shown', pino));
  t.is(moved.lines.length, pino.lines.length);
  t.like(moved.lines.at(-1), {
    status: 500,
    role: 'shown-role',
    home: { town: 'shown-binding' },
    params: { email: '[FILTERED]', phone: '[FILTERED]' },
    headers: { referer: '[FILTERED]' },
    error: { customer: '[FILTERED]' },
  });
});

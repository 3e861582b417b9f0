import { log } from '@canonlog/core';
import test from 'ava';
import express from 'express';
import request from 'supertest';
import { logger } from '@canonlog/express';
import { collect, until } from '../../../../test/support/lines.js';

const app = express()
  .use(logger({ headers: ['referer', 'x.y'] }), express.json())
  .post('/to/:city', () => {
    throw Object.assign(new Error('no'), { customer: 'the-customer' });
  })
  .use((_error, _req, res, _next) => res.sendStatus(500));

const VALUES = [
  'the-city',
  'the-phone',
  'the-mail',
  'the-referer',
  'the-dotted',
  'the-agent',
  'the-customer',
  '127.0.0.1',
];

const CASES = {
  'req.body.buyers[*].mail': ['the-mail'],
  '*.*.buyers.*.mail': ['the-mail'],
  'req.url': ['the-city', 'the-phone', 'the-mail'],
  'req.query.phone': ['the-phone'],
  'req.headers.referer': ['the-referer'],
  'req.headers["x.y"]': ['the-dotted'],
  'req.headers["user-agent"]': ['the-agent'],
  'req.remoteAddress': ['127.0.0.1'],
  'err.customer': ['the-customer'],
  req: VALUES.filter((value) => value !== 'the-customer'),
  'res.headers["set-cookie"]': [],
};

for (const [path, hidden] of Object.entries(CASES)) {
  test.serial(
    `pino's path ${path} hides its values on a request's line, and no others`,
    async (t) => {
      const { texts } = collect({ scrub: { paths: [path] } });
      await request(app)
        .post('/to/the-city?phone=the-phone')
        .set({ referer: 'the-referer', 'x.y': 'the-dotted', 'user-agent': 'the-agent' })
        .send({ buyers: [{ mail: 'the-mail' }] });
      const line = await until(() => texts[0]);
      t.deepEqual(
        VALUES.filter((value) => !line.includes(value)),
        hidden,
      );
    },
  );
}

test.serial("pino's path into a body that is a list hides its values", async (t) => {
  const seen = collect({ scrub: { paths: ['req.body[*].mail'] } });
  await request(app)
    .post('/to/a')
    .send([{ mail: 'the-mail', n: 1 }]);
  t.deepEqual((await until(() => seen.lines[0])).params.body, [{ mail: '[FILTERED]', n: 1 }]);
});

test.serial(
  "a path into an error holds for the errors inside it, and a user's id for user_id",
  (t) => {
    const output = collect({ scrub: { paths: ['err.customer', 'user.id'] } });
    const inner = Object.assign(new Error('inner'), { customer: 'the-customer', plan: 'pro' });
    log.error(new Error('outer', { cause: new AggregateError([inner]) }), { user_id: 'the-user' });
    log.error({ err: new Error('outer', { cause: inner }) }, 'failed');
    t.notRegex(output.texts.join(), /the-/);
    t.is(output.texts.join().match(/"plan":"pro"/g).length, 2);
  },
);

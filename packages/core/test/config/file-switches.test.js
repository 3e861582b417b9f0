// The keys of the file that switch something on outside the pipeline.
import test from 'ava';
import { hasLines } from '../../../../test/support/lines.js';
import { configFile, messages, runWith, save, startService } from './support.js';

const inAnHour = () => new Date(Date.now() + 3_600_000).toISOString();

test('console is captured while the file says so', async (t) => {
  const path = configFile(t, { console: true });
  const service = startService(t, { LOG_CONFIG: path });
  await service.run(`log.info('started'); console.log('a', { token: 't' })`);
  save(path, { console: 'false' });
  await service.until(`configuration().options.console === false`);
  await service.run(`console.log('plain')`);
  const { lines, stdout } = await service.end();
  hasLines(t, lines, [{ msg: 'started' }, { msg: 'a', module: 'console', token: '[FILTERED]' }]);
  t.true(stdout.endsWith('}\nplain\n'));
});

test('debugFor is switched on while the service runs, and lapses by itself', async (t) => {
  const path = configFile(t, {});
  const service = startService(t, { LOG_CONFIG: path });
  const work = (name) => `
    for (const user_id of [7, '7', 8]) log.task('t', { user_id }, () => log.module('db').debug('${name} ' + user_id), { level: 'none' });
    log.debug('outside')`;
  await service.run(work('before'));
  save(path, { debugFor: [{ user_id: 7, until: inAnHour() }] });
  await service.until(`!!configuration().options.debugFor`);
  await service.run(work('during'));
  await service.run(
    `{ const later = Date.now() + 3_600_001; Date.now = () => later; } ${work('after')}`,
  );
  const { lines } = await service.end();
  t.deepEqual(messages(lines.filter(({ level }) => level === 'debug')), ['during 7', 'during 7']);
});

test("debugFor needs all of an entry's fields, and finds a request's user", async (t) => {
  const debugFor = [{ user_id: 'ann', plan: 'pro', until: inAnHour() }];
  const { lines } = await runWith(
    { LOG_CONFIG: configFile(t, { debugFor }) },
    `import express from 'express';
    import request from 'supertest';
    import { logger } from '@canonlog/express';
    const app = express().use(logger({ skip: '*' })).get('/:id/:plan', (req, res) => {
      req.user = { id: req.params.id };
      log.metadata({ plan: req.params.plan });
      log.debug(req.url);
      res.end();
    });
    for (const path of ['/bob/pro', '/ann/pro', '/ann/free']) await request(app).get(path);`,
  );
  t.deepEqual(messages(lines), ['/ann/pro']);
});

test('debugFor without an end, or with nothing to match, is refused', async (t) => {
  const causes = [];
  for (const wish of [{ user_id: 7 }, { user_id: 7, until: 'tomorrow' }, { until: inAnHour() }]) {
    const env = { LOG_CONFIG: configFile(t, { debugFor: [wish] }) };
    causes.push((await runWith(env, `log.info('a')`)).reports[0].msg.split('applied: ')[1]);
  }
  const noTime = 'debugFor[0].until must be a time such as "2027-01-05T12:00:00Z"';
  t.deepEqual(causes, [
    noTime,
    noTime,
    'debugFor[0] must be given a field to match, such as user_id',
  ]);
});

test('requests under a plugin, and loggers without canonlog/auto, get one notice each', async (t) => {
  const { reports } = await runWith(
    { LOG_CONFIG: configFile(t, { requests: { slow: 5 }, loggers: ['pino'] }) },
    `import { logger } from '@canonlog/express';
    logger();
    log.info('a');
    logger();
    configure({ level: 'debug' });`,
  );
  t.deepEqual(
    messages(reports).map((text) => /file's (\w+)/.exec(text)[1]),
    ['loggers', 'requests'],
  );
});

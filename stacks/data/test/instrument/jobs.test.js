import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { log } from '@canonlog/core';
import { instrument } from '@canonlog/instrument';
import { collect } from '../../../../packages/instrument/test/support.js';
import { hasLines, until } from '../../../../test/support/lines.js';
import { runProgram } from '../../../../test/support/program.js';
import { withServers } from '../../support/with-servers.js';
import { REQUESTS, concurrently } from './concurrent.js';

const { test, urls, env } = withServers(import.meta.url, ['redis']);

const IDS = { request_id: 'r-1', user_id: 8, trace_id: 'ab'.repeat(16), span_id: 'cd'.repeat(8) };

async function setUp(t, options, version = 'bullmq') {
  t.teardown(instrument());
  const bullmq = await import(version);
  const { hostname: host, port } = new URL(urls.redis);
  const name = `mail-${crypto.randomUUID()}`;
  const settings = { connection: { host, port }, ...options };
  const closing = (part) => (t.teardown(() => part.close()), part);
  const queue = closing(new bullmq.Queue(name, settings));
  await queue.waitUntilReady();
  const output = collect();
  const lines = () => output.lines.filter((line) => line.queue && 'duration_ms' in line);
  return {
    ...bullmq,
    lines,
    queue,
    flows: () => closing(new bullmq.FlowProducer(settings)),
    work: (run, more) => closing(new bullmq.Worker(name, run, { ...settings, ...more })),
    jobLines: async (count) => {
      await until(() => lines().length >= count);
      return lines();
    },
  };
}

test.serial("each attempt is a task with a clean scope and its request's ids alone", async (t) => {
  const { queue, work, jobLines } = await setUp(t);
  const seen = [];
  log.run({ worker: 'leaks' }, () =>
    work(async (job) => {
      seen.push(job);
      if (job.attemptsMade === 0) throw new Error('mailbox full');
      return 'sent';
    }),
  );
  const options = Object.freeze({ attempts: 2 });
  const { id } = await log.run({ ...IDS, email: 'ada@example.com' }, () =>
    queue.add('welcome', { to: 'ada' }, options),
  );
  const line = { ...IDS, msg: 'welcome', queue: queue.name, job_id: id, worker: undefined };
  hasLines(t, await jobLines(2), [
    { ...line, attempt: 1, level: 'error', error: { message: 'mailbox full' } },
    { ...line, attempt: 2, level: 'info', cache_count: undefined, email: undefined },
  ]);
  t.deepEqual(seen[1].data, { to: 'ada' });
  t.deepEqual(seen[1].opts.canonlog, IDS);
  t.is(await until(async () => (await queue.getJob(id)).returnvalue), 'sent');
});

test.serial('the jobs of 200 requests each have the id of their own', async (t) => {
  const { queue, work } = await setUp(t);
  const requests = await concurrently((number) => queue.add('count', { number }));
  t.deepEqual([...new Set(requests.map((line) => line.cache_count))], [1]);
  const output = collect();
  work(async ({ data }) => log.metadata(data), { concurrency: 20 });
  await until(() => output.lines.length === REQUESTS);
  t.deepEqual(
    output.lines.filter((line) => line.request_id !== String(line.number)),
    [],
  );
});

test.serial(
  'bulks and flows carry the ids, and a schedule and a job of nobody do not',
  async (t) => {
    const { queue, flows, work, jobLines } = await setUp(t);
    const queueName = queue.name;
    await log.run(IDS, async () => {
      await queue.addBulk([{ name: 'bulk' }]);
      await flows().add({ name: 'parent', queueName, children: [{ name: 'child', queueName }] });
      await queue.upsertJobScheduler('scheduled', { every: 60_000, limit: 1 });
    });
    await queue.add('nobody');
    work(async () => {});
    const ids = Object.fromEntries((await jobLines(5)).map((line) => [line.msg, line.request_id]));
    t.deepEqual(ids, {
      bulk: 'r-1',
      parent: 'r-1',
      child: 'r-1',
      scheduled: undefined,
      nobody: undefined,
    });
  },
);

test.serial('a job that puts itself back has not failed', async (t) => {
  const { queue, work, jobLines, DelayedError } = await setUp(t);
  let runs = 0;
  work(async (job, token) => {
    if (runs++ > 0) return;
    await job.moveToDelayed(Date.now() + 1, token);
    throw new DelayedError();
  });
  await queue.add('later');
  hasLines(t, await jobLines(2), [
    { level: 'info', postponed: true },
    { level: 'info', postponed: undefined },
  ]);
});

test.serial("the application's own telemetry still gets its metadata and the error", async (t) => {
  const [received, recorded] = [new Set(), []];
  const span = new Proxy(
    { recordException: (error) => recorded.push(error.message) },
    { get: (own, key) => own[key] ?? (() => {}) },
  );
  const contextManager = {
    active() {},
    with: (_, run) => run(),
    getMetadata: () => 'theirs',
    fromMetadata: (_, metadata) => received.add(metadata),
  };
  const telemetry = { tracer: { startSpan: () => span }, contextManager };
  const { queue, work, jobLines } = await setUp(t, { telemetry });
  work(() => Promise.reject(new Error('bounced')));
  await log.run(IDS, () => queue.add('traced'));
  hasLines(t, await jobLines(1), [{ request_id: 'r-1' }]);
  await until(() => recorded.includes('bounced'));
  t.deepEqual([...received], ['theirs']);
});

const NEST = `
  await import('reflect-metadata');
  const { Module } = await import('@nestjs/common');
  const { NestFactory } = await import('@nestjs/core');
  const { BullModule, Processor, WorkerHost, getQueueToken } = await import('@nestjs/bullmq');
  const { Cron, Interval, ScheduleModule } = await import('@nestjs/schedule');
  const runs = { job: Promise.withResolvers(), cron: Promise.withResolvers(), tick: Promise.withResolvers() };

  class Mailer extends WorkerHost { async process() { runs.job.resolve(); } }
  Processor('nest')(Mailer);
  class Chores {
    async sweep() { runs.cron.resolve(); throw new Error('no broom'); }
    tick() { log.count('ticks'); runs.tick.resolve(); }
  }
  const decorate = (decorator, key) =>
    decorator(Chores.prototype, key, Object.getOwnPropertyDescriptor(Chores.prototype, key));
  const { tick } = Chores.prototype;
  Chores.prototype.tick = function decorated() { return tick.call(this); };
  decorate(Cron('* * * * * *'), 'sweep');
  decorate(Interval(100), 'tick');
  class App {}
  const queue = BullModule.registerQueue({ name: 'nest', connection: { url: process.env.REDIS_URL } });
  Module({ imports: [queue, ScheduleModule.forRoot()], providers: [Mailer, Chores] })(App);
`;
const START = `
  const app = await NestFactory.createApplicationContext(App, { logger: false });
  await log.run({ request_id: 'r-1' }, () => app.get(getQueueToken('nest')).add('welcome', {}));
  await Promise.all(Object.values(runs).map(({ promise }) => promise));
  await app.close();
`;

for (const [when, body] of [
  ['before', `instrument(); ${NEST}`],
  ['after', `${NEST} instrument();`],
]) {
  test.serial(
    `Nest's jobs and scheduled runs are tasks, with instrument() ${when} its imports`,
    async (t) => {
      const { code, stderr, lines } = await runProgram(
        `import { instrument, log } from '@canonlog/instrument'; ${body} ${START}`,
        { cwd: join(import.meta.dirname, '../..'), env },
      );
      t.deepEqual({ code, stderr }, { code: 0, stderr: '' });
      const first = (name) => lines.find(({ msg }) => msg === name);
      t.like(first('welcome'), { request_id: 'r-1', queue: 'nest', attempt: 1 });
      t.like(first('Chores.sweep'), { level: 'error', error: { message: 'no broom' } });
      t.like(first('Chores.tick'), { level: 'info', ticks: 1, request_id: undefined });
    },
  );
}

for (const name of ['bullmq', 'bullmq-5.0']) {
  test.serial(`${name}: a job has its wait in the queue, without its own delay`, async (t) => {
    const { queue, work, jobLines } = await setUp(t, {}, name);
    await queue.add('waits', {});
    const delayed = await queue.add('delayed', {}, { delay: 300 });
    await delay(400);
    const seen = {};
    work(async (job) => void (seen[job.name] = job));
    const lines = Object.fromEntries((await jobLines(2)).map((line) => [line.msg, line]));
    t.true(lines.waits.queue_ms >= 399);
    t.is(lines.delayed.queue_ms, seen.delayed.processedOn - delayed.timestamp - 300);
  });

  test.serial(`${name}: only a job that will not run again has last_attempt`, async (t) => {
    const { queue, work, jobLines, UnrecoverableError } = await setUp(t, {}, name);
    work(async (job) => {
      throw job.name === 'hopeless' ? new UnrecoverableError('no such user') : new Error('busy');
    });
    await queue.add('retried', {}, { attempts: 2 });
    await jobLines(2);
    await queue.add('hopeless', {}, { attempts: 5 });
    hasLines(t, await jobLines(3), [
      { attempt: 1, last_attempt: undefined },
      { attempt: 2, last_attempt: true, queue_ms: undefined },
      { attempt: 1, last_attempt: true },
    ]);
  });

  test.serial(`${name}: a result that cannot be stored fails the job's one line`, async (t) => {
    const { queue, work, jobLines, lines } = await setUp(t, {}, name);
    const worker = work(async () => {
      const result = {};
      return Object.assign(result, { result });
    });
    worker.on('error', () => {});
    const failed = new Promise((resolve) => worker.on('failed', () => resolve(lines().length)));
    await queue.add('circular', {});
    t.is(await failed, 1);
    await worker.close();
    const [line, ...others] = await jobLines(1);
    t.like(line, { level: 'error', last_attempt: true, cache_count: undefined });
    t.regex(line.error.message, /circular/);
    t.deepEqual(others, []);
  });

  test.serial(
    `${name}: a job that stalls has a line for its lock, and one as it is failed`,
    async (t) => {
      const { queue, work, jobLines } = await setUp(t, {}, name);
      const { promise: stalled, resolve } = Promise.withResolvers();
      const options = {
        lockDuration: 100,
        skipLockRenewal: true,
        stalledInterval: 50,
        maxStalledCount: 0,
      };
      work(() => stalled, { ...options, concurrency: 2 })
        .on('error', () => {})
        .on('failed', () => resolve());
      await log.run(IDS, () => queue.add('slow', {}));
      const lines = await jobLines(2);
      hasLines(t, lines, [
        { level: 'error', request_id: 'r-1', last_attempt: true },
        { level: 'error', request_id: 'r-1', last_attempt: undefined },
      ]);
      t.regex(lines[0].error.message, /stalled more than/);
      t.regex(lines[1].error.message, /lock|state/i);
    },
  );
}

test.serial('a job that is failed by its child has a line with the reason', async (t) => {
  const { queue, flows, work, jobLines } = await setUp(t);
  const queueName = queue.name;
  const children = [{ name: 'child', queueName, opts: { failParentOnFailure: true } }];
  await flows().add({ name: 'parent', queueName, children });
  work(() => Promise.reject(new Error('no stock')));
  const [, parent] = await jobLines(2);
  t.like(parent, { msg: 'parent', level: 'error', last_attempt: true });
  t.regex(parent.error.message, /^child .* failed$/);
});

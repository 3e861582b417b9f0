import { once } from 'node:events';
import { createServer } from 'node:http';
import { performance } from 'node:perf_hooks';
import { setImmediate as turn } from 'node:timers/promises';
import test from 'ava';
import { log, logRequests } from '@canonlog/core';
import { collect, hasLines, until } from '../../../../test/support/lines.js';
import { runProgram } from '../../../../test/support/program.js';

test.serial('a task returns its result and ends in one line', (t) => {
  const output = collect();
  const result = log.module('jobs').task('send-mail', { to: 8, token: 'x' }, () => {
    log.info('inside');
    log.metadata({ sent: true });
    return 42;
  });
  log.info('outside');
  const [inside, line, outside] = output.lines;
  t.is(result, 42);
  t.like(inside, { task: 'send-mail', task_id: line.task_id, to: 8, token: '[FILTERED]' });
  t.like(line, { level: 'info', msg: 'send-mail', module: 'jobs', to: 8, sent: true });
  t.regex(line.task_id, /^[\da-f-]{36}$/);
  t.deepEqual(Object.keys(outside), ['time', 'level', 'msg']);
});

test.serial('the duration of an async task runs until it settles', async (t) => {
  const output = collect();
  const before = performance.now();
  const inner = await log.task('job', async () => {
    const started = performance.now();
    await until(() => performance.now() - started > 10);
    return performance.now() - started;
  });
  const { duration_ms } = output.lines[0];
  t.true(duration_ms >= inner - 0.001 && duration_ms <= performance.now() - before);
});

test.serial('what a task throws or rejects with is logged and passed on', async (t) => {
  const output = collect();
  const error = new RangeError('full');
  const throws = () => {
    throw error;
  };
  t.throws(() => log.task('a', throws), { is: error });
  t.is(await log.task('b', () => Promise.reject()).then(t.fail, (reason) => reason), undefined);
  hasLines(t, output.lines, [
    { level: 'error', error: { type: 'RangeError', message: 'full' } },
    { level: 'error', error: { type: 'undefined' } },
  ]);
});

test.serial('a result that throws when it is read is returned untouched', (t) => {
  const output = collect();
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  t.true(log.task('job', () => log.time('db', () => proxy)) === proxy);
  hasLines(t, output.lines, [{ level: 'info', db_count: 1 }]);
});

test.serial('times and counts add up on the line of their own task', async (t) => {
  const output = collect();
  const job = (name, times) =>
    log.task(name, async () => {
      for (let index = 0; index < times; index++) {
        t.is(await log.time('db', () => turn(index)), index);
        log.run({}, () => log.count('rows', 10));
      }
      await t.throwsAsync(log.time('api', () => Promise.reject(new Error('down'))));
      log.count('misses');
    });
  await Promise.all([job('a', 2), job('b', 3)]);
  hasLines(t, output.lines, [
    { msg: 'a', level: 'info', db_count: 2, rows: 20, api_count: 1, misses: 1 },
    { msg: 'b', level: 'info', db_count: 3, rows: 30, api_count: 1, misses: 1 },
  ]);
  t.true(output.lines.every((line) => line.db_ms > 0 && line.db_ms <= line.duration_ms));
});

test.serial('outside a task, time only runs its function', (t) => {
  const output = collect();
  log.count('rows');
  t.is(
    log.time('db', () => 1),
    1,
  );
  t.deepEqual(output.lines, []);
});

test.serial('names of the line are kept apart from those of the user', (t) => {
  const output = collect();
  log.task('job', { task_id: 7, error: 'mine' }, () => log.count('duration_ms', 5));
  const [line] = output.lines;
  t.like(line, { _task_id: 7, _error: 'mine', _duration_ms: 5, error: undefined });
  t.is(typeof line.task_id, 'string');
});

test.serial('totals past the hundredth name are marked as truncated', (t) => {
  const output = collect();
  log.task('job', () => {
    for (let index = 0; index < 105; index++) log.count(`n${index}`);
  });
  t.like(output.lines[0], { n99: 1, n100: undefined, _truncated: true });
});

test.serial('metadata travels from a request through a JSON queue to its jobs', async (t) => {
  const output = collect();
  const queue = [];
  const enqueue = () => queue.push(JSON.stringify({ metadata: log.metadata() }));
  const handler = (request, response) => {
    request.user = { id: 8 };
    log.metadata({ plan: 'pro' });
    log.count('enqueued');
    enqueue();
    response.end();
  };
  const server = createServer(logRequests(handler)).listen(0, '127.0.0.1');
  t.teardown(() => server.close());
  await once(server, 'listening');
  const trace_id = 'ab'.repeat(16);
  const headers = { 'x-request-id': 'r-1', traceparent: `00-${trace_id}-${'cd'.repeat(8)}-01` };
  await fetch(`http://127.0.0.1:${server.address().port}`, { headers });
  await until(() => output.lines.length);

  log.task('first', JSON.parse(queue.shift()).metadata, enqueue);
  log.task('second', JSON.parse(queue.shift()).metadata, () => {});
  const [request, first, second] = output.lines;
  const shared = { request_id: 'r-1', user_id: 8, plan: 'pro', trace_id };
  t.like(request, { ...shared, enqueued: 1 });
  t.like(first, { ...shared, task: 'first', enqueued: undefined, parent_task_id: undefined });
  t.like(second, { ...shared, task: 'second', parent_task_id: first.task_id });
  t.not(second.task_id, first.task_id);
});

test('a task that the process cuts short is logged as aborted', async (t) => {
  const { lines } = await runProgram(`
    import { log } from '@canonlog/core';
    log.task('import', async () => { await null; log.count('rows', 3); process.exit(0); });
  `);
  hasLines(t, lines, [{ msg: 'import', level: 'warning', aborted: true, rows: 3 }]);
});

test('a rejection that the caller ignores is still unhandled', async (t) => {
  const { lines, code } = await runProgram(`
    import { log } from '@canonlog/core';
    log.task('job', async () => { throw new Error('boom'); });
  `);
  t.is(code, 1);
  t.like(lines[0], { msg: 'job', error: { message: 'boom' } });
});

test.serial('a call that is still running at the end shows where the work waited', async (t) => {
  const output = collect();
  await log.task('job', async () => {
    void log.time('db', () => new Promise(() => {}));
    await log.time('wait', () => new Promise((resolve) => setTimeout(resolve, 5)));
  });
  const [line] = output.lines;
  t.is(line.db_count, 1);
  t.true(line.db_ms >= line.wait_ms && line.wait_ms > 0);
});

test.serial('inherit: false starts a task from a clean scope', (t) => {
  const output = collect();
  log.task('outer', { request_id: 'r-1' }, () => {
    log.setLevel('error');
    log.task('inner', { own: 1 }, () => {}, { inherit: false });
    log.task('bare', () => {}, { inherit: false, level: 'notice' });
  });
  const clean = { request_id: undefined, parent_task_id: undefined };
  hasLines(t, output.lines, [
    { ...clean, msg: 'inner', own: 1 },
    { ...clean, level: 'notice' },
  ]);
});

test.serial('a task that takes the ids of finished work says so', (t) => {
  const output = collect();
  const later = log.task('first', { request_id: 'r-1' }, () => log.bind((work) => work()));
  later(() => log.task('tick', () => {}));
  later(() => log.task('job', { request_id: 'r-2' }, () => {}));
  hasLines(t, output.lines, [
    { msg: 'first' },
    { request_id: 'r-1', after_end: true },
    { after_end: undefined },
  ]);
});

test('a wrong option is reported, and the task runs all the same', async (t) => {
  const { lines, reports } = await runProgram(`
    import { log } from '@canonlog/core';
    log.info({ result: log.task('job', {}, () => 42, { slow: 'soon' }) });`);
  hasLines(t, lines, [{ msg: 'job' }, { result: 42 }]);
  t.is(reports.length, 1);
  t.regex(reports[0].error.message, /options\.slow must be milliseconds/);
});

test.serial('rename can give one inherited id the name that another gives up', (t) => {
  const output = collect();
  const rename = { request_id: 'trace_id', trace_id: 'trace' };
  log.run({ request_id: 'r-1', trace_id: 't-1' }, () => log.task('job', {}, () => {}, { rename }));
  hasLines(t, output.lines, [{ request_id: undefined, trace_id: 'r-1', trace: 't-1' }]);
});

import { execFileSync, spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import test from 'ava';
import { until } from '../../../../test/support/lines.js';
import { APP, blame, startApp } from './support.js';

const SOURCE = readFileSync(APP, 'utf8').split('\n');
const lineWith = (text) => SOURCE.findIndex((line) => line.includes(text)) + 1;

async function watched(t, how) {
  const app = await startApp(t, { watchdog: true }, how);
  await app.watched();
  return app;
}

test.serial('the victim says who blocked it, and the culprit where', async (t) => {
  const app = await watched(t);
  for (const [path, place] of [
    ['/spin/200', `spin (app.js:${lineWith('while (used()')})`],
    ['/hash/300000', `hash (app.js:${lineWith("pbkdf2Sync('a'")})`],
    ['/child/300', `runChild (app.js:${lineWith("execFileSync('sleep'")})`],
    ['/match/23', `match (app.js:${lineWith('(a+)+')})`],
  ]) {
    const [victim, culprit] = await app.waiting(['/wait'], () => app.visit(path));
    t.is(culprit.blocking_at, place);
    t.true(culprit.blocking_ms >= 50 && culprit.blocking_ms <= culprit.duration_ms + 25, path);
    t.is(victim.blocked_by, `GET ${culprit.route}`);
    t.true(victim.blocked_ms >= culprit.blocking_ms - 0.01, path);
    t.is(victim.blocking_ms, undefined);
  }
  t.is(app.output.stderr, '');
});

test.serial("a stall is not billed to its victim's calls, nor is a stop", async (t) => {
  const app = await watched(t);
  const [victim] = await app.waiting(['/call'], () => app.visit('/spin/300'));
  t.true(victim.blocked_ms >= 290);
  t.true(victim.http_ms <= victim.duration_ms - 290);

  const [stopped] = await app.waiting(['/call'], async () => {
    await delay(100);
    app.child.kill('SIGSTOP');
    await delay(600);
    app.child.kill('SIGCONT');
  });
  t.true(stopped.http_ms <= stopped.duration_ms - 500);
});

test.serial('a task is blamed by its name', async (t) => {
  const app = await watched(t);
  const [victim, task] = await app.waiting(['/wait'], () => {
    app.send('/task/200');
    return app.first('reindex');
  });
  t.is(victim.blocked_by, 'reindex');
  t.regex(task.blocking_at, /^spin /);
});

test.serial('work that is over is not blamed for a timer that it left behind', async (t) => {
  const app = await watched(t);
  await app.visit('/leftover/1050');
  const line = await until(() =>
    app.named('event loop blocked').find((one) => one.blocking_at && !one.request_id),
  );
  t.like(line, { blocked_by: undefined, task: undefined });
  t.regex(line.blocking_at, /^spin /);
});

test.serial('two that block in one turn each get their own part', async (t) => {
  const app = await watched(t);
  const [short, long, victim] = await app.waiting(['/later/150', '/later/600', '/wait']);
  t.true(short.blocking_ms < long.blocking_ms);
  t.true(short.blocked_ms >= long.blocking_ms - 0.01);
  t.true(victim.blocked_ms >= short.blocking_ms + long.blocking_ms - 0.01);
  t.is(victim.blocking_ms, undefined);
});

test.serial('work that merely runs next after native code is not blamed', async (t) => {
  const app = await watched(t);
  await app.visit('/prepare/400000');
  // Work that began just before a stall with no name may be its cause, and then has no `blocked_ms`.
  const [, next] = await app.waiting(['/parse', '/wait'], () => delay(100));
  t.is(next.blocking_ms, undefined);
  t.true(next.blocked_ms >= 50);
  t.not(next.blocked_by, 'GET /wait');
});

test.serial(
  'a request that arrived during a stall says behind whom, and a later one does not',
  async (t) => {
    const app = await watched(t);
    // On a busy machine, this process may be too late to get its request in.
    const queued = await until(async () => {
      await app.begin('/sleep/400');
      const line = await app.visit('/quick');
      return line.blocked_by && line;
    });
    t.like(queued, { blocked_by: 'GET /sleep/:n', blocked_ms: undefined });
    await delay(120);
    t.not((await app.visit('/quick')).blocked_by, 'GET /sleep/:n');
  },
);

test.serial('a stall of a second has one line, with the culprit and its ids', async (t) => {
  const app = await watched(t);
  const { request_id, blocking_at, blocking_ms } = await app.visit('/spin/1050');
  const line = await until(() =>
    app.named('event loop blocked').find((one) => one.request_id === request_id),
  );
  t.like(line, { level: 'warning', blocked_by: 'GET /spin/:n', blocking_at });
  t.like(line, { status: undefined, gc_ms: undefined, after_end: undefined });
  t.true(line.stall_ms >= Math.min(1000, blocking_ms));
});

test.serial(
  'code outside any work is named by its place, also while nothing is open',
  async (t) => {
    const app = await watched(t);
    await app.visit('/outside/1050');
    const line = await until(() =>
      app.named('event loop blocked').find((one) => one.blocking_at && !one.request_id),
    );
    t.regex(line.blocking_at, /^spin /);
    t.is(line.blocked_by, undefined);
  },
);

test.serial("a stall that was the collector's says so, and blames nobody", async (t) => {
  const app = await watched(t, { command: [process.execPath, '--expose-gc', APP] });
  await app.visit('/fill/300000');
  const before = app.named('event loop blocked').length;
  const collector = await app.visit('/collect/1200');
  const line = await until(() => app.named('event loop blocked').slice(before).at(-1));
  t.true(line.gc_ms > line.stall_ms / 2 && line.gc_ms <= line.stall_ms + 1);
  t.deepEqual(blame(line), []);
  t.is(collector.blocking_ms, undefined);
});

test.serial('without the watchdog, a stall is measured and nobody is blamed', async (t) => {
  const app = await startApp(t, { watchdog: false });
  for (const round of [1, 2]) {
    const [victim, culprit] = await app.waiting(['/wait'], () => app.visit('/spin/150'));
    t.true(victim.blocked_ms >= 140, `round ${round}`);
    t.deepEqual([...blame(victim), ...blame(culprit)], []);
    t.is(culprit.blocked_ms, undefined);
  }
  t.is(await app.send('/threads').answer, '0');
});

for (const watchdog of [true, false]) {
  test.serial(`a stopped process blames nobody, with watchdog: ${watchdog}`, async (t) => {
    const app = await (watchdog ? watched(t) : startApp(t, { watchdog }));
    await app.visit('/shut');
    const waiting = await app.begin('/wait');
    const earlier = app.named('event loop blocked');
    // Once as the process waits for events, and once in the middle of a handler.
    for (const path of watchdog ? ['/quick', '/child/400'] : ['/quick']) {
      await delay(100);
      const before = app.lines().length;
      const sent = await app.begin(path);
      await (path === '/quick' ? sent.line().then(() => delay(50)) : undefined);
      app.child.kill('SIGSTOP');
      await delay(1100);
      app.child.kill('SIGCONT');
      await sent.line();
      await app.visit('/quick');
      t.deepEqual(app.lines().slice(before).flatMap(blame), []);
    }
    app.send('/open');
    t.deepEqual(blame(await waiting.line()), []);
    if (watchdog) t.deepEqual(app.named('event loop blocked'), earlier);
  });
}

const onLinux = process.platform === 'linux' ? test.serial : test.skip;

onLinux('light work that has to wait for the processor is not blamed', async (t) => {
  const app = await watched(t);
  const [, core] = /Cpus_allowed_list:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'));
  execFileSync('taskset', ['-apc', core, String(app.child.pid)]);
  const hogs = Array.from({ length: 8 }, () =>
    spawn('taskset', ['-c', core, 'sh', '-c', 'while :; do :; done']),
  );
  t.teardown(() => hogs.forEach((hog) => hog.kill('SIGKILL')));
  const slowed = [];
  await until(async () => {
    const line = await app.visit('/spin/15');
    return line.duration_ms > 70 && slowed.push(line) === 5;
  });
  t.deepEqual(
    slowed.filter(({ blocking_ms, blocked_ms }) => blocking_ms ?? blocked_ms),
    [],
  );
});

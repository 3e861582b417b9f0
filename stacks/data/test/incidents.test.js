// Whoever is on call must find the cause of each incident on a line, and at the top of `canonlog why`.
import { run } from '../../../packages/cli/test/_command.js';
import { runIncident } from '../support/incidents.js';
import { withServers } from '../support/with-servers.js';

const { test, env } = withServers(import.meta.url, ['postgres']);

async function incident(name) {
  const { lines, log } = await runIncident(name, env);
  const { stdout } = await run(['why', 'slow'], log);
  return {
    log,
    why: stdout.split('\n\n')[0],
    closing: (route) => lines.filter((line) => line.route === route && line.status),
    named: (message) => lines.filter(({ msg }) => msg === message),
  };
}

test.serial(
  'a route that blocks the loop is named, and its stall is not billed to a query',
  async (t) => {
    const { closing, why } = await incident('blocking route');
    t.regex(why, /blocked .*POST \/login, at hashPassword \(apps\/incidents\.js:\d+\)/);
    const victims = closing('/orders').filter(({ blocked_ms }) => blocked_ms > 700);
    t.true(victims.filter(({ blocked_by }) => blocked_by === 'POST /login').length >= 4);
    for (const { db_ms, db_wait_ms = 0, blocked_ms, duration_ms } of victims) {
      t.true(db_ms + db_wait_ms <= duration_ms - blocked_ms + 50);
    }
    const culprit = closing('/login').at(-1);
    t.regex(culprit.blocking_at, /^hashPassword \(apps\/incidents\.js:\d+\)$/);
    t.true(culprit.blocking_ms > 700);
  },
);

test.serial(
  'a route that leaks connections is marked, and the rest say that they wait for one',
  async (t) => {
    const { closing, named, why } = await incident('leak of connections');
    t.regex(why, /waiting for a database connection.*; GET \/report kept 4 connections/);
    t.deepEqual(
      closing('/report').map(({ db_unreleased }) => db_unreleased),
      [1, 1, 1, 1],
    );
    t.like(named('still running').at(-1), { route: '/products/:id', waiting_for: 'db connection' });
  },
);

test.serial('a transaction that stays open shows how long it held its connection', async (t) => {
  const { closing, why } = await incident('open transaction');
  t.regex(why, /POST \/transfer held a connection for up to/);
  const [{ db_held_ms, db_ms }] = closing('/transfer');
  t.true(db_held_ms > 1500 && db_held_ms > 2 * db_ms);
  t.regex(closing('/deposit')[0].calls[0].name, /^update accounts/);
});

test.serial('a request that hangs names the call that it waits for', async (t) => {
  const { named, why } = await incident('hang');
  t.regex(why, /GET \/quote .* still running .* waiting for GET \S+\/rates/);
  const line = named('still running').find(({ route }) => route === '/quote');
  t.regex(line.waiting_for, /^GET 127\.0\.0\.1:\d+\/rates$/);
});

test.serial(
  "the request that holds up Nest's shutdown is listed, before the server closes",
  async (t) => {
    const { named, why } = await incident('shutdown');
    t.regex(why, /POST \/checkout was still running at shutdown/);
    t.like(named('still running'), [{ method: 'POST', path: '/checkout', shutdown: true }]);
  },
);

test.serial('a leak of memory is announced before the crash', async (t) => {
  const { named, log, why } = await incident('leak of memory');
  t.regex(why, /crashed at .*: out of memory; the heap was nearly full/);
  t.regex(log, /heap out of memory/);
  t.like(named('heap nearly full'), [{ heap_limit_mb: 96 }]);
});

test.serial('a huge body has its size, and the blame for parsing it', async (t) => {
  const { closing, why } = await incident('huge bodies');
  t.regex(why, /POST \/import.* with a body of up to \d+ MB/);
  const huge = closing('/import').filter(({ request_bytes }) => request_bytes > 10_000_000);
  t.is(huge.length, 3);
  t.true(huge.some(({ blocking_ms }) => blocking_ms >= 50));
});

// Incidents to plant in the shop's log, each with the question and the sentence that `why` should open with.
import { line } from './_command.js';
import { fail, repeatQuery, shopLog, START, STEP_MS } from './_shop.js';

const timeOf = (index) => new Date(START + index * STEP_MS).toISOString();
const warning = (msg, fields) => line({ time: timeOf(5000), level: 'warning', msg, ...fields });

function delay(request, field, ms) {
  request[field] = ms;
  request.duration_ms += ms;
}

function become(request, method, route, fields) {
  Object.assign(request, { method, route, path: route, ...fields });
}

export const V8_REPORT = `
<--- Last few GCs --->

[812:0x5f3c2a0]    61734 ms: Mark-Compact 62.9 (66.3) -> 62.1 (66.5) MB, 41.2 / 0.0 ms  (average mu = 0.1, current mu = 0.0) allocation failure

<--- JS stacktrace --->

FATAL ERROR: Reached heap limit Allocation failed - JavaScript heap out of memory
----- Native stack trace -----

 1: 0xb8d0a3 node::OOMErrorHandler(char const*, v8::OOMDetails const&) [node]
 2: 0xf06250 v8::Utils::ReportOOMFailure(v8::internal::Isolate*, char const*) [node]
`;

const blocking = (fields) =>
  shopLog({
    plant(one, random) {
      if (random() < 0.01) {
        become(one, 'POST', '/login', { duration_ms: 803, blocking_ms: 800, ...fields });
      } else if (random() < 0.06) {
        delay(one, 'blocked_ms', 100 + 700 * random());
        one.blocked_by = 'POST /login';
      }
    },
  });

export const INCIDENTS = {
  'a route that blocks the event loop': {
    question: 'slow',
    log: () => blocking({ blocking_at: 'hash (src/auth.js:12)' }),
    opens:
      /^\d+% of the slow requests were blocked by POST \/login, at hash \(src\/auth.js:12\)\.\n\n/,
  },
  'huge bodies': {
    question: 'slow',
    log: () => blocking({ request_bytes: 21e6 }),
    opens: /^\d+% of the slow requests were blocked by POST \/login, with a body of up to 21 MB\./,
  },
  'a call that fails after a timeout': {
    log: () =>
      shopLog({
        failures: 0,
        plant(one, random) {
          if (random() > 0.05) return;
          fail(one);
          delay(one, 'http_ms', 2000);
          one.calls = [
            {
              kind: 'http',
              name: 'GET stock.internal/items/:id',
              count: 1,
              ms: 2000,
              errors: 1,
              status: 504,
            },
          ];
        },
      }),
    opens:
      /^100% of the failures had a call that failed with 504: GET stock.internal\/items\/:id\.\n\n\d/,
  },
  'a leak of connections': {
    log: () =>
      shopLog({
        plant(one, random, index) {
          if (index % 800 === 400 && index < 4000)
            become(one, 'GET', '/coupons/:name', { db_unreleased: 1 });
          if (index < 4600) return;
          fail(one, 'timeout exceeded when trying to connect');
          delay(one, 'db_wait_ms', 2000);
        },
      }),
    opens:
      /^\d+% of the failures waited for a database connection.*; GET \/coupons\/:name kept 5 connections.*\n\n/,
  },
  'an open transaction': {
    question: 'slow',
    log: () =>
      shopLog({
        plant(one, random) {
          if (random() < 0.004) {
            become(one, 'POST', '/checkout', { duration_ms: 2510, db_held_ms: 2500 });
          } else if (random() < 0.04) {
            const ms = 500 + 2000 * random();
            delay(one, 'db_ms', ms);
            one.calls = [
              { kind: 'db', name: 'update stock set n = n - ? where id = $1', count: 1, ms },
            ];
          }
        },
      }),
    opens:
      /^\d+% of the slow requests spent .* in update stock .*; POST \/checkout held a connection for up to 2.5s/,
  },
  'a repeated query': {
    question: 'slow',
    log: () =>
      shopLog({
        plant(one, random) {
          if (one.route !== '/products' || random() > 0.2) return;
          repeatQuery(one);
          one.calls[0].at = 'list (src/products.js:9)';
        },
      }),
    opens:
      /^\d+% of the slow requests repeated a call.*from items .*, at list \(src\/products.js:9\)/,
  },
  'a request that never ends': {
    log: () =>
      shopLog({ failures: 0 }) +
      [30_000, 60_000]
        .map((running_ms) =>
          warning('still running', {
            request_id: 'x',
            method: 'GET',
            path: '/reports/7',
            running_ms,
            waiting_for: 'GET bank.internal/rates',
          }),
        )
        .join(''),
    opens:
      /^GET \/reports\/:id was still running after 60s, waiting for GET bank.internal\/rates, and never finished\.\n\nNone of/,
  },
  'an empty pool in which nothing ends': {
    log: () =>
      warning('still running', { task: 'mail', running_ms: 30_000, waiting_for: 'db connection' }),
    opens: /^mail was still running after 30s, waiting for a database connection/,
  },
  'a leak of memory': {
    log: () =>
      shopLog() +
      warning('heap nearly full', { heap_mb: 60, heap_limit_mb: 64, gc_ms: 900 }) +
      V8_REPORT,
    opens:
      /^The process crashed at 2026-03-01 12:16:40: out of memory; the heap was nearly full .* 60 of 64 MB\.\n\n/,
  },
  'a stall that never ends': {
    question: 'slow',
    log: () =>
      shopLog() +
      warning('event loop blocked', {
        stall_ms: 4000,
        blocked_by: 'GET /search',
        blocking_at: 'match (src/find.js:3)',
      }),
    opens:
      /^The event loop was blocked for up to 4s by GET \/search, at match \(src\/find.js:3\)\./,
  },
  'a crash with requests open': {
    log: () =>
      shopLog({
        failures: 0,
        plant(one, _, index) {
          if (index > 4980) Object.assign(one, { status: 499, aborted: true, closed_by: 'exit' });
        },
      }) +
      warning('uncaught exception', {
        level: 'critical',
        module: 'process',
        error: { type: 'TypeError', message: 'no cart' },
      }) +
      'Node.js v24.1.0\n',
    opens:
      /^100% of the failures were cut off when the process ended; the process crashed at .*: TypeError: no cart\.\n\n/,
  },
  'a cold start': {
    question: 'slow',
    log: () =>
      shopLog({
        count: 1500,
        plant(one, _, index) {
          Object.assign(one, { host: 'a', pid: index < 1000 ? 7 : 8 });
          if (index >= 1000 && index < 1045) one.duration_ms *= 20;
        },
      }),
    opens:
      /^\d+% of the slow requests came just after a restart; the last was at 2026-03-01 12:03:20\./,
  },
};

/** Has every sign of an incident now and then, on requests that are no worse for it. */
export function harmlessSigns(one, random) {
  one.db_wait_ms = random();
  if (random() < 0.05) one.queue_ms = 100 + 400 * random();
  const calls = [{ kind: 'db', name: `select * from ${one.method}`, count: 1, ms: one.db_ms }];
  const hasMiss = random() < 0.1;
  if (hasMiss)
    calls.push({
      kind: 'http',
      name: 'GET avatars.internal/:id',
      count: 1,
      ms: 1,
      errors: 1,
      status: 404,
    });
  if (hasMiss || one.error || one.db_ms >= 100) one.calls = calls;
}

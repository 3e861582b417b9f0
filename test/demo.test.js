import { spawn } from 'node:child_process';
import test from 'ava';
import { hasLines } from './support/lines.js';
import { ROOT, cleanEnv, finished } from './support/program.js';

test('the demo prints a login, a repeated query, an order, a failure, a stall and an abort, and ends', async (t) => {
  const child = spawn(process.execPath, ['examples/shop/demo.js'], { cwd: ROOT, env: cleanEnv() });
  const { code, stdout, stderr, lines: all } = await finished(child);
  // On a busy machine, a stall may last a second and get a line of its own.
  const lines = all.filter(({ msg }) => msg !== 'event loop blocked');
  t.deepEqual({ code, stderr, count: lines.length }, { code: 0, stderr: '', count: 9 });
  const customer = { user_id: 8, plan: 'pro' };
  hasLines(t, lines, [
    { msg: 'POST /login 200', user_id: 8, params: { name: 'ada', password: '[FILTERED]' } },
    { msg: 'GET /orgs/:org/catalogue 200', ...customer, db_count: 41 },
    { msg: 'stock reserved', ...customer, request_id: lines[3].request_id },
    { msg: 'POST /orgs/:org/orders 201', ...customer, payment_count: 1 },
    { msg: 'charging', level: 'debug', request_id: lines[5].request_id },
    {
      msg: 'POST /orgs/:org/orders 500',
      db_count: 41,
      error: { cause: { message: 'the bank did not answer' } },
    },
    { msg: 'POST /orgs/:org/keys 201' },
    { msg: 'GET /orgs/:org/catalogue 200', blocked_by: 'POST /orgs/:org/keys' },
    { msg: 'GET /orgs/:org/orders/export 200', level: 'warning', closed_by: 'client' },
  ]);
  t.regex(lines[6].blocking_at, /^deriveKey \(examples\/shop\/app\.js:\d+\)$/);
  const repeated = lines[1].calls.filter((group) => group.repeated);
  hasLines(t, repeated, [
    { kind: 'db', name: 'select cents from prices where sku = ?', count: 40 },
  ]);
  t.notRegex(stdout, /correct horse|4242424242424242|4000000000000119/);
});

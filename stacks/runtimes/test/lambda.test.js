import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { hasLines } from '../../../test/support/lines.js';
import { cleanEnv, finished } from '../../../test/support/program.js';
import { stackTest } from '../../../test/support/stacks.js';
import { EVENTS } from '../support/events.js';
import { VISITS, linesOfVisits } from '../support/shop.js';

const test = stackTest(import.meta.url);
const APP = join(import.meta.dirname, '../apps/lambda.js');
const GATEWAY = { request_id: 'gateway-1', ip: '192.0.2.7' };

for (const { adapter, source, common = GATEWAY } of [
  { adapter: 'hono', source: 'an HTTP API' },
  { adapter: 'hono', source: 'a REST API' },
  { adapter: 'hono', source: 'a load balancer', common: { ip: '192.0.2.7' } },
  { adapter: 'express', source: 'an HTTP API' },
  { adapter: 'express', source: 'a REST API' },
  { adapter: 'bare', source: 'an HTTP API' },
]) {
  test(`${adapter} behind ${source} has written its line when the handler settles`, async (t) => {
    const events = JSON.stringify(VISITS.map((visit) => EVENTS[source](...visit)));
    const env = cleanEnv({ AWS_LAMBDA_FUNCTION_NAME: 'shop' });
    const { lines, stderr } = await finished(
      spawn(process.execPath, [APP, adapter, events], { env }),
    );
    t.is(stderr, '');
    hasLines(t, lines, linesOfVisits(common));
    t.deepEqual(lines.at(-1).params, { token: '[FILTERED]' });
  });
}

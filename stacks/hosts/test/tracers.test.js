import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { hasLines } from '../../../test/support/lines.js';
import { cleanEnv, finished } from '../../../test/support/program.js';
import { stackTest } from '../../../test/support/stacks.js';

const test = stackTest(import.meta.url);

const APP = join(import.meta.dirname, 'apps/traced.cjs');
const SERVER_KIND = 1;
const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736';

const run = (args, env) =>
  finished(spawn(process.execPath, [APP, ...args], { env: cleanEnv(env) }));

/** Stands in for Datadog's agent, and gives the settings with which dd-trace talks to it alone. */
async function datadogAgent(t) {
  const { decode } = await import('@msgpack/msgpack');
  const spans = [];
  const server = createServer(async (request, response) => {
    const body = await buffer(request);
    if (request.url === '/v0.4/traces') spans.push(...decode(body, { useBigInt64: true }).flat());
    response.end('{}');
  }).listen(0, '127.0.0.1');
  t.teardown(() => server.close());
  await once(server, 'listening');
  const env = {
    DD_TRACE_AGENT_URL: `http://127.0.0.1:${server.address().port}`,
    DD_INSTRUMENTATION_TELEMETRY_ENABLED: 'false',
    DD_REMOTE_CONFIGURATION_ENABLED: 'false',
    DD_CRASHTRACKING_ENABLED: 'false',
    DD_RUNTIME_METRICS_ENABLED: 'false',
    DD_TRACE_STARTUP_LOGS: 'false',
  };
  return { spans, env };
}

const hex = (id) => BigInt(id).toString(16).padStart(16, '0');

for (const framework of ['express', 'koa']) {
  test.serial(`${framework}: the request line has OpenTelemetry's server span`, async (t) => {
    const { lines, reports: spans } = await run(['otel', framework]);
    const idsOf = ({ traceId, spanId }) => ({ trace_id: traceId, span_id: spanId });
    t.true(spans.some(({ name }) => name.startsWith('middleware')));
    hasLines(t, lines, [
      { msg: 'inner', ...idsOf(spans.find(({ name }) => name === 'inner')) },
      { status: 200, ...idsOf(spans.find(({ kind }) => kind === SERVER_KIND)) },
    ]);
  });

  test.serial(`${framework}: lines have the ids that dd-trace sends to its agent`, async (t) => {
    const { spans, env } = await datadogAgent(t);
    const { lines } = await run(['datadog', framework], env);
    const server = spans.find(({ name }) => name === `${framework}.request`);
    const trace_id = server.meta['_dd.p.tid'] + hex(server.trace_id);
    hasLines(t, lines, [
      { msg: 'inner', trace_id, span_id: hex(spans.find(({ name }) => name === 'inner').span_id) },
      { status: 200, trace_id, span_id: hex(server.span_id) },
    ]);
  });
}

test.serial('the lines of a trace that OpenTelemetry does not sample say so', async (t) => {
  const { lines } = await run(['otel', 'express', `00-${TRACE}-${'cd'.repeat(8)}-00`]);
  const ids = { trace_id: TRACE, trace_flags: '00' };
  hasLines(t, lines, [ids, ids]);
});

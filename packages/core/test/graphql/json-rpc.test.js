import { json as readJson } from 'node:stream/consumers';
import { log, logFetch, logRequests } from '@canonlog/core';
import { logger } from '@canonlog/express';
import ava from 'ava';
import express from 'express';
import { serve } from '../../../../test/requests/serve.js';
import { collect } from '../../../../test/support/lines.js';

const test = ava.serial;

const call = (method, params) => ({ jsonrpc: '2.0', id: 1, method, params });
const reply = (part) => ({ jsonrpc: '2.0', id: 1, ...part });
const crashed = (text) => reply({ result: { content: [{ type: 'text', text }], isError: true } });
const TOOL = call('tools/call', { name: 'refund', arguments: { password: 'blue-kettle' } });

const FORMS = {
  JSON: (res, answer) =>
    res.setHeader('content-type', 'application/json').end(JSON.stringify(answer)),
  'an event stream'(res, answer) {
    res.setHeader('content-type', 'text/event-stream');
    for (const data of [
      call('notifications/progress', { error: { message: 'only data' } }),
      answer,
    ]) {
      res.write(`event: message\ndata: ${JSON.stringify(data)}\n\n`);
    }
    res.end();
  },
};

const SERVERS = {
  'a body parser': (answer) => express().use(logger(), express.json(), (req, res) => answer(res)),
  'a server that reads the body itself': (answer) =>
    logRequests(async (req, res) => (await readJson(req), answer(res))),
};

for (const [form, write] of Object.entries(FORMS)) {
  for (const [name, create] of Object.entries(SERVERS)) {
    test(`a failure under a 200 is one, in ${form} and with ${name}`, async (t) => {
      let answer;
      const { line } = await serve(
        t,
        create((res) => write(res, answer)),
      );
      const ask = (json, given) => ((answer = given), line('/mcp', { json }));
      const rpc = { method: 'tools/call', tool: 'refund' };

      const good = await ask(TOOL, reply({ result: { content: [{ text: '{"isError":true}' }] } }));
      t.like(good, { level: 'info', rpc, failed: undefined, error: undefined });
      t.like(await ask(TOOL, crashed('no blue-kettle')), {
        level: 'error',
        rpc,
        failed: true,
        error: { type: 'ToolError', message: 'no [FILTERED]' },
      });
      t.like(await ask(TOOL, crashed('x '.repeat(100_000))), { level: 'error', failed: true });
      const unknown = reply({ error: { code: -32_601, message: 'Method not found' } });
      t.like(await ask(call('nothing'), unknown), {
        level: 'warning',
        rpc: { method: 'nothing', tool: undefined },
        failed: true,
        error: { type: 'JsonRpcError', message: 'Method not found', code: -32_601 },
      });
      const batch = [reply({ result: 1 }), reply({ error: { code: -32_603, message: 'down' } })];
      t.like(await ask([call('a'), call('b')], batch), {
        level: 'error',
        error: { message: 'down' },
      });
      t.like(await ask({ method: 'card' }, unknown), { level: 'info', rpc: undefined });
    });
  }
}

test("a fetch handler's calls are read too, and the application's own fields win", async (t) => {
  const output = collect();
  const handler = logFetch(async (request) => {
    await request.json();
    log.metadata({ failed: 'twice' });
    return Response.json(crashed('down'));
  });
  const init = { method: 'POST', body: JSON.stringify(TOOL) };
  await (await handler(new Request('http://shop.test/mcp', init))).text();
  t.like(output.lines[0], { level: 'error', rpc: { tool: 'refund' }, failed: 'twice' });
});

test('a failure is found in a long answer, and data that looks like one is none', async (t) => {
  const event = (data, indent) =>
    `${JSON.stringify(data, null, indent).replace(/^/gm, 'data: ')}\n\n`;
  const progress = event(call('notifications/progress', { text: 'x'.repeat(1000) })).repeat(100);
  const refused = (code) => reply({ error: { code, message: `refused ${code}` } });
  const content = [{ type: 'text', text: 'x'.repeat(100_000) }];
  let body;
  const { line } = await serve(
    t,
    SERVERS['a body parser']((res) => res.end(body)),
  );
  for (const [answer, message] of [
    [progress + event(refused(-32_603)), 'refused -32603'],
    [progress + event(crashed('down')), 'down'],
    [progress + event(reply({ result: {} })), undefined],
    [event(refused(-32_603), 2), 'refused -32603'],
    [JSON.stringify([refused(-32_601), refused(-32_603)]), 'refused -32603'],
    [JSON.stringify(reply({ result: { isError: true, content } })), '(truncated)'],
    [JSON.stringify({ result: { content, isError: true }, jsonrpc: '2.0', id: 1 }), '(truncated)'],
    [
      JSON.stringify(reply({ result: { content, structuredContent: { isError: true } } })),
      undefined,
    ],
  ]) {
    body = answer;
    const { level, error } = await line('/mcp', { json: TOOL });
    t.deepEqual([level, error?.message], [message ? 'error' : 'info', message]);
  }
});

// The stack in stacks/store sends such lines to a real server.
import { json, log, recordedRequest } from '@canonlog/core';
import anyTest from 'ava';
import fc from 'fast-check';
import { collect } from '../../../../test/support/lines.js';
import { ISO, fieldsOf, fixed, logDropNotice, serve } from './support.js';

const test = anyTest.serial;
const start = () => collect({}, json({ preset: 'opensearch' }));

test("a request's params and its error's other members are text", async (t) => {
  const output = start();
  await serve(output, (request, response) => {
    request.user = { id: 8 };
    recordedRequest(request).fail(Object.assign(new Error('no'), { code: 23, cause: 'closed' }));
    response.writeHead(500).end();
  });
  t.like(output.lines[0], {
    user_id: '8',
    status: 500,
    params: '{"page":"2"}',
    error: { type: 'Error', message: 'no', code: '23', other: '{"cause":"closed"}' },
  });
});

test("a field's name fixes its type, and a decimal has a fraction", (t) => {
  const output = start();
  const text = { plan: 'a":1,', from: '2026-01-02', status: 'paid', _id: 'x' };
  fixed.info('hi', { ...text, db_ms: 2, db_count: 2, price: 3, paid: true, user: { age: 1 } });
  t.is(
    output.texts[0],
    String.raw`{"@timestamp":"${ISO}","level":"info","msg":"hi","canonlog":1,"plan":"a\":1,","from":"2026-01-02 ","text":{"status":"paid","_id":"x"},"db_ms":2.0,"db_count":2,"num":{"price":3.0},"bool":{"paid":true},"other":"{\"user\":{\"age\":1}}"}`,
  );
});

test('a notice of dropped lines keeps its count', (t) => {
  const output = start();
  logDropNotice(12);
  t.is(output.lines[0].dropped, 12);
});

test('names made from data leave room for the others', (t) => {
  const output = start();
  for (let at = 0; at < 500; at++) log.info({ [`item${at}`]: 'a' });
  log.info({ colour: 'red' });
  t.is(new Set(output.lines.flatMap(Object.keys).filter((key) => key.startsWith('item'))).size, 20);
  t.like(output.lines.slice(-2), [{ other: '{"item499":"a"}' }, { colour: 'red' }]);
});

test('no value is lost, whatever it is called', (t) => {
  let count = 0;
  const unique = fc.constant().map(() => `value-${count++}.`);
  const output = start();
  const values = (line) => (line.match(/value-\d+\./g) ?? []).sort();
  const property = fc.property(fieldsOf(unique), (fields) => {
    log.error('hi', fields);
    t.deepEqual(values(output.texts.pop()), values(JSON.stringify(output.events.pop())));
  });
  fc.assert(property, { seed: 5, numRuns: 300 });
});

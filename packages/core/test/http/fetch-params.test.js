import { log, logFetch } from '@canonlog/core';
import ava from 'ava';
import { collect } from '../../../../test/support/lines.js';

const test = ava.serial;

/** Sends the body to a handler that reads it, and then logs an error for each of many rows. */
function send(body, read) {
  const handler = logFetch(async (request) => {
    await read(request);
    for (let row = 0; row < 20; row++) log.error(new Error(`row ${row}`));
    return new Response(null, { status: 500 });
  });
  return handler(new Request('http://shop.test/', { method: 'POST', body }));
}

for (const [kind, body, params] of [
  ['JSON', '{"note":"hi"}', { note: 'hi' }],
  ['JSON without its last bracket', '{"note":"hi"', undefined],
]) {
  test(`${String(kind)} that is read as text is parsed once for all lines`, async (t) => {
    const output = collect();
    const { parse } = JSON;
    let parsed = 0;
    JSON.parse = (text) => ((parsed += Number(text === body)), parse(text));
    t.teardown(() => (JSON.parse = parse));
    await send(body, (request) => request.text());
    t.is(parsed, 1);
    t.deepEqual(output.lines.at(-1).params, params);
  });
}

test('a form with 20,000 names is walked once, and not to its end', async (t) => {
  const output = collect();
  const names = Array.from({ length: 20_000 }, (_, index) => [`n${index}`, 'v']);
  let steps = 0;
  await send(new URLSearchParams(names), async (request) => {
    const form = await request.formData();
    form[Symbol.iterator] = function* () {
      for (const entry of form.entries()) yield (steps++, entry);
    };
  });
  t.true(steps > 100 && steps < 10_000, `${steps} steps`);
  t.like(output.lines.at(-1).params, { n0: 'v', _truncated: true });
});

test('a secret past the cut of a form stays out of an error that quotes it', async (t) => {
  for (const nameAt of [(index) => `n${index}`, () => 'same']) {
    const output = collect();
    const pairs = Array.from({ length: 21_000 }, (_, index) => [nameAt(index), 'v']);
    const body = new URLSearchParams([...pairs, ['password', 'x7Kq9-hunter2']]);
    await send(body, async (request) => {
      log.fail(new Error(`refused ${(await request.formData()).get('password')}`));
    });
    t.regex(output.lines.at(-1).error.message, /^refused /);
    t.notRegex(output.texts.join(), /hunter2/);
  }
});

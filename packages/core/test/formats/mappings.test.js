import { json, log, mapping } from '@canonlog/core';
import anyTest from 'ava';
import { collect, hasLines } from '../../../../test/support/lines.js';
import { runProgram } from '../../../../test/support/program.js';
import { ISO, TIME, fixed, logDropNotice } from './support.js';

const test = anyTest.serial;
const { convert, group, omit, order, rename } = mapping;

/** The fields as a line has them after `map`. */
function mapped(map, fields, settings) {
  const { texts } = collect(settings, json({ map: [omit(['time', 'level']), map].flat() }));
  log.info(fields);
  return texts[0];
}

test('mappings apply in order, each to the result of the last', (t) => {
  const map = [
    rename({ msg: 'message', level: 'severity' }),
    convert({ time: (_iso, event) => event.time, severity: (level) => level.toUpperCase() }),
    group('http', ['method', 'status']),
    omit(['ip']),
    order(['severity', 'absent', 'http']),
  ];
  const { texts } = collect({}, json({ map }));
  fixed.info('hi', { method: 'GET', ip: '192.0.2.1', status: 200, n: 1 });
  t.deepEqual(texts, [
    `{"severity":"INFO","http":{"method":"GET","status":200},"time":${TIME},"message":"hi","n":1}`,
  ]);
});

test('rename works in place, at any depth, and can swap', (t) => {
  t.is(
    mapped(rename({ a: 'b', b: 'a', 'c.d': 'x.y', 'l.0.k': 'j', no: 'c' }), {
      a: 1,
      b: 2,
      c: { d: 3, e: 4 },
      l: [{ k: 5 }],
    }),
    '{"b":1,"a":2,"c":{"x.y":3,"e":4},"l":[{"j":5}]}',
  );
});

test('a field in the way of a new name or a group is kept with an underscore', (t) => {
  t.is(
    mapped(rename({ a: 'x', b: 'x' }), { x: 0, _x: 1, a: 2, b: 3 }),
    '{"__x":0,"_x":1,"x":2,"___x":3}',
  );
  t.is(mapped(group('g', ['a']), { g: 'text', a: 1 }), '{"_g":"text","g":{"a":1}}');
  t.is(
    mapped(group('g.h', ['a', 'b.a']), { g: { h: { a: 0 }, i: 3 }, a: 1, b: { a: 2 } }),
    '{"g":{"h":{"__a":0,"a":1,"_a":2},"i":3}}',
  );
});

test('a group with no members does not appear', (t) => {
  t.is(mapped(group('http', ['status', 'constructor']), { http: 1 }), '{"http":1}');
});

test('omit and convert take paths, and undefined removes a key', (t) => {
  const map = [
    omit(['a.b', 'c.d']),
    convert({ 'a.c': () => undefined, 'a.d': (n) => n * 2, no: () => 1 }),
  ];
  t.is(mapped(map, { a: { b: 1, c: 2, d: 3 }, 'c.d': 4 }), '{"a":{"d":6}}');
});

test('mappings change one handler, and not what the others write', (t) => {
  const others = [];
  const first = { format: json({ map: [omit(['a.b']), rename({ 'a.c': 'd' })] }), log() {} };
  const second = { format: json(), log: (_event, line) => others.push(line) };
  collect({ handlers: { default: first, second } });
  fixed.info({ a: { b: 1, c: 2 } });
  collect({ handlers: { second: null } });
  t.deepEqual(others, [`{"time":"${ISO}","level":"info","a":{"b":1,"c":2}}`]);
});

test('what a function adds is scrubbed by key, shape and path, and made fit for JSON', (t) => {
  const loop = {};
  loop.self = loop;
  const add = (line) => ({
    ...line,
    a: { ...line.a, holder: 'Ada', iban: 'DE1' },
    password: 'hunter2',
    'https://u:hunter2@db': 10n,
    loop,
  });
  const map = [add, convert({ n: () => 'postgres://u:hunter2@db' })];
  const scrub = { keys: ['iban'], paths: ['a.holder'] };
  t.deepEqual(JSON.parse(mapped(map, { a: { b: 1 }, n: 1 }, { scrub })), {
    a: { b: 1, holder: '[FILTERED]', iban: '[FILTERED]' },
    n: 'postgres://u:[FILTERED]@db',
    password: '[FILTERED]',
    'https://u:[FILTERED]@db': '10',
    loop: { self: '[Circular]' },
  });
});

test('what a function assigns to the line is scrubbed too', (t) => {
  t.is(
    mapped((line) => Object.assign(line, { token: 'abc' }), { n: 1 }),
    '{"n":1,"token":"[FILTERED]"}',
  );
});

test('a scrub function runs once on a value that a mapping leaves in place', (t) => {
  const scrub = { functions: [(key, value) => (key === 'email' ? `#${value}` : undefined)] };
  t.is(
    mapped(convert({ 'user.id': String }), { user: { id: 8, email: 'a' } }, { scrub }),
    '{"user":{"id":"8","email":"#a"}}',
  );
});

test('huge additions are cut, and the line keeps its shape', (t) => {
  const huge = 'x'.repeat(1e6);
  const text = mapped((line) => ({ ...line, a: huge, b: huge, c: huge, d: 1 }), {
    n: 1,
    own: huge,
  });
  const { n, d, time, ...rest } = JSON.parse(text);
  t.true(text.length < 16_000);
  t.deepEqual([n, d, time, Object.keys(rest)], [1, 1, undefined, ['own', 'a', 'b', 'c']]);
  for (const value of Object.values(rest)) t.regex(value, /^x+ \(truncated\)$/);
});

test('a notice of dropped lines keeps its count whatever the mappings do', (t) => {
  const output = collect({}, json({ map: [rename({ dropped: 'n' }), ({ msg }) => ({ msg })] }));
  logDropNotice(12);
  t.deepEqual(output.lines, [{ msg: 'lines are no longer being dropped', dropped: 12 }]);
});

for (const [fault, map, reason] of [
  ['throws', `() => { throw new Error('broken'); }`, /broken/],
  ['returns nothing', '() => {}', /must return a plain object/],
  ['rejects', `async () => { throw new Error('late'); }`, /must answer at once/],
  ['converts late', `mapping.convert({ n: () => Promise.reject(new Error('late')) })`, /at once/],
]) {
  anyTest(`a mapping that ${fault} gives the plain line and one report`, async (t) => {
    const { code, lines, reports } = await runProgram(`
      import { configure, json, log, mapping, stdout } from '@canonlog/core';
      configure({ handlers: { default: stdout({ format: json({ preset: 'ecs', map: ${map} }) }) } });
      log.info('one', { n: 1 });
      log.info('two', { n: 2 });`);
    t.is(code, 0);
    hasLines(t, lines, [
      { msg: 'one', n: 1 },
      { msg: 'two', n: 2 },
    ]);
    t.is(reports.length, 1);
    t.regex(reports[0].error.message, reason);
  });
}

test('a mistake in the options is refused by name', (t) => {
  for (const [call, message] of [
    [() => json({ preset: 'splunk' }), /json\(\).preset must be one of datadog, gcp, ecs/],
    [() => json({ map: [omit([]), {}] }), /json\(\).map\[1\] must be a function/],
    [() => json({ rename: {} }), /json\(\).rename is not an option/],
    [() => rename({ a: '' }), /mapping.rename\(\).a must be a non-empty string/],
    [() => group('a.__proto__', ['b']), /other than __proto__/],
    [() => omit('ip'), /mapping.omit\(\) must be an array/],
    [() => convert({ a: 1 }), /mapping.convert\(\).a must be a function/],
  ]) {
    t.throws(call, { message });
  }
});

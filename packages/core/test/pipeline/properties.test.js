import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import ava from 'ava';
import fc from 'fast-check';
import { configure, file, flush, log, pretty } from '@canonlog/core';
import { collect, hasLines } from '../../../../test/support/lines.js';
import { scratchFolder } from '../../../../test/support/program.js';

const test = ava.serial;
const RUNS = { seed: 20_261_225, numRuns: 400 };
const SECRET = 'hunter2Hunter2';

const anyText = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.string({
    unit: fc.constantFrom('\n', '\r', '\x1b', '\x9b', '"', '\\', '\ud800', '\u2028', '%s', '😀'),
  }),
  fc
    .tuple(fc.string({ unit: 'binary', minLength: 1 }), fc.nat(3000))
    .map(([text, times]) => text.repeat(times)),
);
const anyKey = fc.oneof(
  anyText,
  fc.constantFrom(
    'time',
    'level',
    'msg',
    '_msg',
    'error',
    '__proto__',
    'constructor',
    'toJSON',
    '_truncated',
    'a',
  ),
);
const secretHolder = fc.constantFrom(
  { password: SECRET },
  new Map([['X-Api-Key', SECRET]]),
  `Bearer ${SECRET}`,
  `https://ann:${SECRET}@db/`,
  `/a?access_token=${SECRET}`,
  Object.assign(new Error(`{"secret":"${SECRET}"}`), { token: SECRET }),
);
const anyValue = fc.anything({
  key: anyKey,
  values: [anyText, fc.double(), fc.boolean(), fc.constantFrom(null, undefined), secretHolder],
  maxDepth: 4,
  withBigInt: true,
  withBoxedValues: true,
  withDate: true,
  withMap: true,
  withSet: true,
  withNullPrototype: true,
  withSparseArray: true,
  withTypedArray: true,
});
const anyFields = fc.dictionary(anyKey, anyValue, { maxKeys: 6 });
const anyCall = fc.record({
  scope: anyFields,
  child: anyFields,
  args: fc.oneof(fc.tuple(anyText, anyFields), fc.array(anyValue, { maxLength: 3 })),
  line: fc.constantFrom(512, 1000, 16_000),
});

function logCall({ scope, child, args, line }, format) {
  const output = collect({ limits: { line } }, format);
  log.run(scope, () => log.child(child).error(...args));
  return output.texts;
}

/** JSON.parse keeps the last of a repeated key, so the keys are counted in the text. */
function keysInText(text) {
  return [...text.matchAll(/"(?:[^"\\]|\\.)*"(:?)/g)].filter((match) => match[1]).length;
}

function keysInValue(value) {
  if (typeof value !== 'object' || value === null) return 0;
  const own = Array.isArray(value) ? 0 : Object.keys(value).length;
  return Object.values(value).reduce((sum, member) => sum + keysInValue(member), own);
}

const EVERYTHING = { depth: null, maxStringLength: null, maxArrayLength: null, showHidden: true };

test('any call gives one valid, bounded line with no repeated key and no secret', (t) => {
  const property = fc.property(anyCall, (call) => {
    const before = inspect(call, EVERYTHING);
    const texts = logCall(call);
    const [text] = texts;
    const line = JSON.parse(text);
    return (
      texts.length === 1 &&
      line.level === 'error' &&
      !Number.isNaN(Date.parse(line.time)) &&
      Buffer.byteLength(text) < call.line &&
      text.isWellFormed() &&
      !/[\0-\x1f\x7f-\x9f\u2028\u2029]/.test(text) &&
      keysInText(text) === keysInValue(line) &&
      !text.includes(SECRET) &&
      inspect(call, EVERYTHING) === before
    );
  });
  t.notThrows(() => fc.assert(property, RUNS));
});

test('harmless JSON within the limits comes back as it was', (t) => {
  const property = fc.property(fc.jsonValue({ maxDepth: 3, stringUnit: 'grapheme' }), (value) => {
    const text = JSON.stringify(value);
    fc.pre(text.length < 4000 && !text.includes('__proto__'));
    const output = collect();
    log.info({ value });
    return JSON.stringify(output.lines[0].value) === text;
  });
  t.notThrows(() => fc.assert(property, RUNS));
});

test('in pretty, only indented lines follow the first, and no text drives the terminal', (t) => {
  const property = fc.property(anyCall, (call) => {
    const [text] = logCall(call, pretty({ colors: false }));
    return (
      Buffer.byteLength(text) < call.line &&
      !/\n(?! {4})|[\0-\t\v-\x1f\x7f-\x9f]/.test(text) &&
      !text.includes(SECRET)
    );
  });
  t.notThrows(() => fc.assert(property, { ...RUNS, numRuns: 200 }));
});

test('a file gets the same bytes as a custom handler gets text', async (t) => {
  const path = join(scratchFolder(t), 'app.log');
  const output = collect({ handlers: { file: file(path) } });
  for (const [index, { scope, child, args }] of fc.sample(anyCall, RUNS).entries()) {
    configure({ microseconds: index % 7 === 0 });
    const logger = log.child(child).with({ time: 1e12 + index * 333 });
    // Several times, because a line reuses the start and the metadata of the one before it.
    log.run(scope, () => ['error', 'info', 'info'].forEach((level) => logger.at(level, ...args)));
  }
  configure({ handlers: { file: null } });
  await flush();
  t.is(readFileSync(path, 'utf8'), `${output.texts.join('\n')}\n`);
  t.deepEqual(
    output.lines.map((line) => [Date.parse(line.time), line.level]),
    output.events.map((event) => [event.time, event.level]),
  );
});

test('a number has the digits that JSON gives it', (t) => {
  const sink = collect();
  const scaled = fc
    .tuple(fc.maxSafeInteger(), fc.integer({ min: 1, max: 16 }), fc.constantFrom(1, 10, 1000, 1e4))
    .map(([whole, digits, divisor]) => (whole % 10 ** digits) / divisor);
  const number = fc.oneof(scaled, fc.double({ noNaN: true, noDefaultInfinity: true }));
  const property = fc.property(fc.array(number, { minLength: 20, maxLength: 40 }), (numbers) => {
    log.info({ numbers });
    return sink.texts.at(-1).endsWith(`"numbers":${JSON.stringify(numbers)}}`);
  });
  const edges = [0, -0, 0.001, 0.01, 0.1, 9, 10, 100.05, 1e12 - 0.001, 1e15 - 1, 1e15, 1e21];
  t.notThrows(() => fc.assert(property, { ...RUNS, examples: [[edges]] }));
});

test('ASCII text is escaped as JSON does it, wherever a special character stands', (t) => {
  const output = collect();
  const expected = [];
  for (let code = 0; code < 128; code++) {
    for (const [before, after] of [0, 1, 2, 3].flatMap((n) => [
      [n, 0],
      [n, 80],
      [80 + n, 0],
      [80, n],
    ])) {
      const text = 'x'.repeat(before) + String.fromCharCode(code) + 'y'.repeat(after);
      log.info({ text });
      expected.push(`"text":${JSON.stringify(text).replace('\x7f', '\\u007f')}}`);
    }
  }
  t.deepEqual(
    output.texts.map((line) => line.slice(line.indexOf('"text"'))),
    expected,
  );
});

test('a report between two messages of one millisecond leaves both whole', (t) => {
  const output = collect();
  const logger = log.with({ time: 1e12 });
  for (const content of ['one', { report: 'longer than a key' }, 'two']) logger.info(content);
  hasLines(t, output.lines, [{ msg: 'one' }, { msg: undefined }, { msg: 'two' }]);
});

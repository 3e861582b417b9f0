// What every format promises, whatever is logged.
import { json, log, logfmt, mapping, pretty, priorityPrefix, text } from '@canonlog/core';
import anyTest from 'ava';
import fc from 'fast-check';
import { collect } from '../../../../test/support/lines.js';
import { CONTROL, awkwardText, fieldsOf, logDropNotice, scalar } from './support.js';

const test = anyTest.serial;

function countKeys(value) {
  if (typeof value !== 'object' || value === null) return 0;
  const own = Array.isArray(value) ? 0 : Object.keys(value).length;
  return Object.values(value).reduce((sum, member) => sum + countKeys(member), own);
}

function oneLine(entry) {
  return !entry.includes('\n');
}

/** `JSON.parse` keeps one of two equal keys, so it would find fewer than the text has. */
function jsonLine(entry) {
  const keys = entry.match(/"(?:[^"\\]|\\.)*":?/g).filter((token) => token.endsWith(':'));
  return oneLine(entry) && keys.length === countKeys(JSON.parse(entry));
}

function logfmtLine(entry) {
  const pairs = [...entry.matchAll(/([^\s="]+)=(?:"(?:[^"\\]|\\.)*"|[^\s="]+)(?: |$)/gy)];
  const isWhole = pairs.map(([pair]) => pair).join('') === entry;
  return isWhole && new Set(pairs.map(([, key]) => key)).size === pairs.length;
}

function indented(entry) {
  return !/\n(?! |$)/.test(entry.replace(/\n+/g, '\n'));
}

const mappings = [
  mapping.rename({ msg: 'message', a: 'b', 'error.type': 'name' }),
  mapping.group('http.a', ['status', 'user', 'a.b']),
  mapping.order(['message']),
  mapping.convert({ id: (id) => [id, '\x1b\n'] }),
  (line) => ({ ...line, [line.message]: line.host }),
];

const FORMATS = {
  json: [json(), jsonLine],
  datadog: [json({ preset: 'datadog' }), jsonLine],
  gcp: [json({ preset: 'gcp' }), jsonLine],
  ecs: [json({ preset: 'ecs' }), jsonLine],
  'json with mappings': [json({ map: mappings }), jsonLine],
  logfmt: [logfmt(), logfmtLine],
  pretty: [pretty(), indented],
  text: [text(), oneLine],
  'text with fields': [
    text({ template: '${a} $(${user}:) $message $metadata', depth: 1 }),
    oneLine,
  ],
  'text on several lines': [text({ singleLine: false, template: '$time\n${a}$message' }), indented],
  'text with a header': [
    text({ header: true, singleLine: false, template: '$message' }),
    (entry) => entry.match(/^=/gm).length === 1,
  ],
  'a function': [
    ({ message, fields, metadata }) =>
      [message, ...Object.entries({ ...fields, ...metadata })]
        .map((part) => JSON.stringify(part) + (Array.isArray(part) ? part[0] : part))
        .join(),
    oneLine,
  ],
  'a priority prefix': [
    priorityPrefix(pretty()),
    (entry) => new Set(entry.split('\n').map((line) => /^<\d>/.exec(line)[0])).size === 1,
  ],
};

const long = fc.tuple(awkwardText, fc.nat(600)).map(([piece, times]) => piece.repeat(times));
const error = fc
  .tuple(awkwardText, awkwardText)
  .map(([message, name]) => Object.assign(new Error(message, { cause: message }), { name }));
const leaf = fc.oneof({ arbitrary: scalar, weight: 8 }, long, error);
const call = fc.record({
  level: fc.constantFrom('info', 'error'),
  message: fc.option(fc.oneof(awkwardText, long), { nil: undefined }),
  metadata: fieldsOf(leaf),
  fields: fieldsOf(leaf),
});

for (const [name, [format, isSound]] of Object.entries(FORMATS)) {
  test(`${name}: one bounded entry, with no repeated key, forged line or escape`, (t) => {
    for (const limit of [512, 1500, 16_000]) {
      const { texts } = collect({ limits: { line: limit } }, format);
      const property = fc.property(call, ({ level, message, metadata, fields }) => {
        log.child(metadata).at(level, ...(message === undefined ? [fields] : [message, fields]));
        const [entry, ...more] = texts.splice(0);
        const broken = {
          more: more.length > 0,
          long: Buffer.byteLength(entry) >= limit,
          control: CONTROL.test(entry.replaceAll('\n', '')),
          unsound: !isSound(entry),
        };
        if (Object.values(broken).includes(true))
          throw new Error(JSON.stringify({ ...broken, entry }));
      });
      t.notThrows(() =>
        fc.assert(property, {
          seed: limit,
          numRuns: 80,
          endOnFailure: true,
          includeErrorInReport: true,
        }),
      );
    }
  });

  test(`${name}: a notice keeps its count under the least line limit`, (t) => {
    const { texts } = collect({ limits: { line: 512 } }, format);
    logDropNotice(123_456);
    t.regex(texts[0], /dropped\W+123456/);
  });
}

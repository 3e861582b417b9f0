// The reader is reached directly here: a process for each of some thousand documents would be slow.
import { createRequire } from 'node:module';
import Ajv from 'ajv';
import test from 'ava';
import fc from 'fast-check';
import { parseJson } from '../../build/esm/config/file-json.js';
import { readFileSettings } from '../../build/esm/config/file-settings.js';

const schema = createRequire(import.meta.url)('@canonlog/core/config.schema.json');
const validate = new Ajv({ strict: true }).compile(schema);

function refusal(document) {
  try {
    return void readFileSettings(document, new Map());
  } catch ({ message }) {
    return message;
  }
}

const handler = (options) => ({ handlers: { a: options } });

const { type: _, ...textOptions } = schema.definitions.text.properties;

/** Each object of the file: how to put members in it, and its part of the schema. */
const PLACES = {
  root: { wrap: (members) => members, part: schema },
  scrub: { wrap: (scrub) => ({ scrub }), part: schema.properties.scrub },
  limits: { wrap: (limits) => ({ limits }), part: schema.properties.limits },
  text: {
    wrap: (format) => handler({ format }),
    part: { properties: textOptions },
  },
  stdio: {
    wrap: (members) => handler({ type: 'stdout', ...members }),
    part: schema.definitions.stdio,
  },
  file: {
    wrap: (members) => handler({ type: 'file', path: 'a.log', rotate: 'daily', ...members }),
    part: schema.definitions.file,
  },
};

const WORDS = [
  ...'debug info notice warning error critical alert emergency all none'.split(' '),
  ...'trace verbose warn fatal silent off drop block true false daily hourly stdout stderr file'.split(
    ' ',
  ),
  ...refusal(handler({ format: '?' }))
    .split('one of ')[1]
    .split(', '),
  ...schema.definitions.formatName.anyOf[0].enum,
  ...'log stop Infinity text utc red above under none local startup rateLimit'.split(' '),
];

const SCALARS = [
  ...WORDS.flatMap((word) => [word, ` ${word.toUpperCase()} `, `${word}s`]),
  [-1, 0, 1, 1.5, 63, 64, 100, 101, 511, 512, 100_000, 100_001, 2 ** 31 - 1, 2 ** 31],
  ['', '1MB', '1.5 mib', '64K', '640', '0640', '0o640', '6400', '680', '1 TB', '1,5MB'],
  true,
  null,
].flat();
const VALUES = SCALARS.flatMap((value) => [value, [value], { a: value }]).concat([[], {}]);

/** Only the reader has rules between two options, and the range of a number given as text. */
function isBeyondSchema(document, message = '') {
  const outOfRange =
    /"\d+"/.test(JSON.stringify(document)) && message.endsWith('whole number 1 to 100');
  return outOfRange || /must be less than queueBytes|format.timeZone must be 'local'/.test(message);
}

for (const [name, { wrap, part }] of Object.entries(PLACES)) {
  test(`the schema and the reader know the same options for ${name}`, (t) => {
    const known = refusal(wrap({ unknown: 1 })).split('the options are ')[1];
    t.deepEqual(Object.keys(part.properties).sort(), known.split(', ').sort());
  });
}

test('the schema and the reader accept the same values', (t) => {
  const keys = Object.values(PLACES).flatMap(({ part }) => Object.keys(part.properties));
  const wraps = [...Object.values(PLACES).map(({ wrap }) => wrap), handler];
  const documents = wraps.flatMap((wrap) =>
    [...new Set(keys)].flatMap((key) => {
      const known = !/not an option|needs a "type"/.test(refusal(wrap({ [key]: 1 })) ?? '');
      return (known ? VALUES : [1, 'info']).map((value) => wrap({ [key]: value }));
    }),
  );
  const disputed = documents.filter((document) => {
    const message = refusal(document);
    return validate(document) !== !message && !isBeyondSchema(document, message);
  });
  t.deepEqual(disputed.slice(0, 5), []);
  t.true(documents.filter((document) => validate(document)).length > 500);
});

test('the schema and the reader know the same request options', (t) => {
  const known = refusal({ requests: { unknown: 1 } }).split('the options are ')[1];
  t.deepEqual(Object.keys(schema.properties.requests.properties), known.split(', '));
});

test('the schema and the reader accept the same filters', (t) => {
  const filters = [
    { type: 'level', action: 'stop', comparison: 'below', level: 'info' },
    { type: 'module', action: 'log', relation: 'under', name: 'db' },
    { type: 'origin', action: 'stop', origin: 'thread' },
    { type: 'startup', action: 'stop' },
    { type: 'rateLimit', burst: 5, repeats: 2, interval: 100 },
  ];
  for (const filter of filters)
    t.true(validate({ filters: [filter] }) && !refusal({ filters: [filter] }));
  const disputed = filters
    .flatMap((filter) =>
      [...Object.keys(filter), 'unknown'].flatMap((key) =>
        SCALARS.map((value) => ({ filters: { a: { ...filter, [key]: value } } })),
      ),
    )
    .filter((document) => validate(document) !== !refusal(document))
    // The schema has one list of levels, with the thresholds `all` and `none` in it.
    .filter(({ filters: { a } }) => !/^\s*(?:all|none|off|silent)\s*$/i.test(a.level));
  t.deepEqual(disputed.slice(0, 5), []);
});

test('any JSON is parsed as JSON.parse does, and any cut of it is refused with a place', (t) => {
  const property = fc.property(fc.jsonValue({ stringUnit: 'binary' }), fc.nat(), (value, cut) => {
    const text = JSON.stringify({ value }, null, cut % 3);
    t.deepEqual(parseJson(text), JSON.parse(text));
    const half = text.slice(0, 1 + (cut % (text.length - 1)));
    t.throws(() => parseJson(half), { message: /^line \d+, column \d+: / });
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

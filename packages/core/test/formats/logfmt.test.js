import { spawn, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { log, logfmt } from '@canonlog/core';
import anyTest from 'ava';
import fc from 'fast-check';
import { collect } from '../../../../test/support/lines.js';
import { finished } from '../../../../test/support/program.js';
import { ISO, awkwardText, fieldsOf, fixed, scalar, serve } from './support.js';

const test = anyTest.serial;

function lineOf(...args) {
  const { texts } = collect({}, logfmt());
  fixed.info(...args);
  return texts[0].replace(`time=${ISO} level=info `, '');
}

test('a line has the time, level, message, metadata and fields, in that order', (t) => {
  const { texts } = collect({}, logfmt());
  fixed.child({ plan: 'pro' }).warning('stock low', { 7: 'seven', sku: 'A-7', left: 2, ok: false });
  t.deepEqual(texts, [
    `time=${ISO} level=warning msg="stock low" plan=pro 7=seven sku=A-7 left=2 ok=false`,
  ]);
});

test('nested values get dotted keys, and dates stay whole', (t) => {
  t.is(
    lineOf({ user: { id: 8, seen: new Date(ISO) }, tags: ['a', { b: 1 }], none: {}, no: [] }),
    `user.id=8 user.seen=${ISO} tags.0=a tags.1.b=1 none={} no=[]`,
  );
});

test('a value is quoted when a parser could misread it', (t) => {
  t.is(
    lineOf({ url: '/a?b=c', empty: '', word: 'null', nothing: null, dir: 'C:\\x', esc: '\x1b\n' }),
    String.raw`url="/a?b=c" empty="" word="null" nothing=null dir="C:\\x" esc="\u001b\n"`,
  );
});

test('a key that had to change never takes the name of one that did not', (t) => {
  t.is(
    lineOf({ 'a b': 1, 'a=b': 2, a_b: 3, 'c.d': 4, c: { d: 5 }, '': 6 }),
    'a_b_2=1 a_b_3=2 a_b=3 c.d_2=4 c.d=5 _=6',
  );
});

test('what is under a very long key is written once, as JSON', (t) => {
  const key = 'k'.repeat(200);
  t.is(lineOf({ [key]: [1, 2] }), `${key}=[1,2]`);
});

test("params that flatten past the line limit do not cost a request's own fields", async (t) => {
  const output = collect({}, logfmt());
  const rows = Array.from({ length: 18 }, () => Array(60).fill(1));
  const options = { params: () => ({ ['k'.repeat(110)]: rows }) };
  await serve(output, (_request, response) => response.end('ok'), { options });
  const [line] = output.texts;
  t.regex(line, / method=GET path=\/orders\/7 status=200 duration_ms=[\d.]+ params\.k+\.0\.0=1 /);
  t.regex(line, /truncated.* ip=127\.0\.0\.1 .*bytes=2$/);
  t.true(line.length > 8000 && line.length < 16_000);
});

test('logfmt refuses arguments, since it has no options', (t) => {
  t.throws(() => logfmt({ time: 'ts' }), { message: /logfmt\(\) must be called without/ });
});

// Debian's golang-go and golang-github-go-logfmt-logfmt-dev.
const GOPATH = '/usr/share/gocode';
const hasParser =
  existsSync(join(GOPATH, 'src/github.com/go-logfmt/logfmt')) &&
  spawnSync('go', ['version']).status === 0;
const withParser = hasParser || process.env.CI ? test : test.skip;

function readStrictly(lines) {
  const env = { ...process.env, GOPATH, GO111MODULE: 'off', GOFLAGS: '' };
  const child = spawn('go', ['run', join(import.meta.dirname, 'read-logfmt.go')], { env });
  child.stdin.on('error', () => {}).end(`${lines.join('\n')}\n`);
  return finished(child);
}

function leavesOf(value) {
  if (typeof value === 'string') return [value.toWellFormed()];
  const members = typeof value === 'object' && value !== null ? Object.values(value) : [];
  return members.length > 0 ? members.flatMap(leavesOf) : [JSON.stringify(value)];
}

withParser('go-logfmt reads back every value, each under a key of its own', async (t) => {
  const { texts, events } = collect({}, logfmt());
  const calls = fc.sample(fc.tuple(awkwardText, fieldsOf(scalar), fieldsOf(scalar)), {
    seed: 4,
    numRuns: 500,
  });
  for (const [message, metadata, fields] of calls) fixed.child(metadata).info(message, fields);
  log.error('cut to fit', { a: '"'.repeat(9000), b: '\n'.repeat(9000), error: new Error('x\ny') });

  const { code, stdout, stderr } = await readStrictly(texts);
  t.is(code, 0, stderr);
  const records = stdout
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  t.is(records.length, calls.length + 1);
  t.regex(Object.fromEntries(records.pop()).a, /^"+ \(truncated\)$/);
  for (const [index, pairs] of records.entries()) {
    const { message, metadata, fields } = events[index];
    const logged = [ISO, 'info', message, ...Object.values(metadata), ...Object.values(fields)];
    t.deepEqual(
      pairs.map(([, value]) => value),
      logged.flatMap(leavesOf),
    );
    t.is(new Set(pairs.map(([key]) => key)).size, pairs.length);
  }
});

withParser('go-logfmt is strict enough to refuse a bare equals sign', async (t) => {
  t.regex((await readStrictly(['url=/a?b=c'])).stderr, /syntax error/);
});

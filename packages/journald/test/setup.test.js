import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { configure, log } from '@canonlog/core';
import { journald } from '@canonlog/journald';
import test from 'ava';
import { collect, hasLines } from '../../../test/support/lines.js';
import { scratchFolder } from '../../../test/support/program.js';

const onLinux = process.platform === 'linux' ? test : test.skip;

onLinux('a missing or dead socket is refused by configure, and logging goes on as before', (t) => {
  const folder = scratchFolder(t);
  writeFileSync(join(folder, 'dead'), '');
  const output = collect();
  for (const [name, code] of [
    ['missing', 'ENOENT'],
    ['dead', 'ECONNREFUSED'],
  ]) {
    const socket = join(folder, name);
    const { message } = t.throws(() => configure({ handlers: { default: journald({ socket }) } }));
    t.true(message.startsWith(`canonlog: journald() cannot use ${socket}: ${code}`), message);
    t.regex(message, /journald is not running, or its socket is not mounted here$/);
  }
  log.info('still here');
  hasLines(t, output.lines, [{ msg: 'still here' }]);
});

test('a mistake in the options is refused by name', (t) => {
  const named = (name) => ({ fields: [{ name, value: 1 }] });
  for (const [options, message] of [
    [named('REQUEST-ID'), /fields\[0\].name must be up to 64 letters, digits and underscores/],
    [named('_PID'), /a letter first/],
    [named('A'.repeat(65)), /up to 64/],
    [named('priority'), /a name that the handler does not set itself/],
    [{ fields: [{ name: 'A' }] }, /fields\[0\] must have a name, and either from or value/],
    [{ fields: [{ name: 'A', from: 'a', value: 1 }] }, /either from or value/],
    [{ fields: [{ name: 'A', value: {} }] }, /value must be a string, a number or a boolean/],
    [
      {
        fields: [
          { name: 'A', value: 1 },
          { name: 'a', from: 'a' },
        ],
      },
      /has the name A twice/,
    ],
    [{ socket: `/${'x'.repeat(107)}` }, /socket must be an absolute path of at most 107 bytes/],
    [{ facility: 3 }, /journald\(\).facility is not an option/],
  ]) {
    t.throws(() => journald(options), { message });
  }
});

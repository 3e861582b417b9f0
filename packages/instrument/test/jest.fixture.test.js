import { spawn } from 'node:child_process';
import { symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { ROOT, cleanEnv, finished, scratchFolder } from '../../../test/support/program.js';

test('drivers are found under Jest, which has a loader of its own', async (t) => {
  const spec = `
    const { configure } = require('@canonlog/core');
    const { instrument, log } = require('@canonlog/instrument');
    test('counts', () => {
      const counts = [];
      configure({ handlers: { default: { log: ({ fields }) => void counts.push(fields.db_count) } } });
      const undo = instrument();
      log.task('pg', () => void new (require('pg').Client)().query('select 1'));
      const mysql = require('mysql2');
      const stream = new (require('node:stream').PassThrough)();
      const connection = mysql.createConnection({ stream, connectTimeout: 0 });
      const { addCommand } = connection;
      log.task('mysql2', () => void connection.query('select 1', () => {}));
      expect(connection.addCommand).not.toBe(addCommand);
      undo();
      expect(counts).toEqual([1, 1]);
    });`;
  const folder = scratchFolder(t);
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  writeFileSync(join(folder, 'package.json'), '{}');
  for (const name of ['a.test.js', 'b.test.js']) writeFileSync(join(folder, name), spec);
  const jest = join(ROOT, 'fixtures/jest/node_modules/jest/bin/jest.js');
  const args = [jest, '-i', '--no-watchman', '--transform={}'];
  const { code, stderr } = await finished(
    spawn(process.execPath, args, { cwd: folder, env: cleanEnv() }),
  );
  t.is(code, 0, stderr);
});

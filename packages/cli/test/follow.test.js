import { appendFileSync, copyFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import test from 'ava';
import { folder, line, start, until } from './_command.js';

const lines = (...numbers) => numbers.map((n) => line({ msg: `line-${n}` })).join('');

function follow(t, ...paths) {
  const { child, output } = start(['pretty', '--follow', ...paths]);
  t.teardown(() => child.kill('SIGKILL'));
  const seen = () => Array.from(output.stdout.matchAll(/line-(\d+)/g), (match) => Number(match[1]));
  return {
    output,
    seen,
    sees: (number) =>
      until(
        () => seen().includes(number),
        () => JSON.stringify(output),
      ),
  };
}

test('follows a file, and waits for the end of a half-written line', async (t) => {
  const path = folder(t, { log: lines(1) + lines(2).slice(0, 30) })('log');
  const { sees, seen, output } = follow(t, path);
  await sees(1);
  appendFileSync(path, lines(2).slice(30) + lines(3));
  await sees(3);
  t.deepEqual(seen(), [1, 2, 3]);
  t.notRegex(output.stdout, /"time"/);
});

test('after a rename, reads the new file and what is still written to the old', async (t) => {
  const path = folder(t, { log: lines(1) })('log');
  const { sees, seen } = follow(t, path);
  await sees(1);
  appendFileSync(path, lines(2));
  renameSync(path, `${path}.0`);
  writeFileSync(path, lines(3));
  await sees(3);
  appendFileSync(`${path}.0`, lines(4));
  await sees(4);
  t.deepEqual(seen(), [1, 2, 3, 4]);
});

test('reads the archives that it missed, and not those from before it began', async (t) => {
  const path = folder(t, { log: lines(1), 'log.0': lines(99) })('log');
  const { sees, seen } = follow(t, path);
  await sees(1);
  renameSync(`${path}.0`, `${path}.3`);
  writeFileSync(`${path}.1.gz`, gzipSync(lines(2)));
  writeFileSync(`${path}.0`, lines(3));
  renameSync(path, `${path}.2`);
  writeFileSync(path, lines(4));
  await sees(4);
  t.deepEqual(seen(), [1, 2, 3, 4]);
});

test('after copytruncate, loses nothing even when the file has outgrown its old size', async (t) => {
  const path = folder(t, { log: lines(1) })('log');
  const { sees, seen } = follow(t, path);
  await sees(1);
  appendFileSync(path, lines(2));
  copyFileSync(path, `${path}.1`);
  writeFileSync(path, lines(3, 4, 5));
  await sees(5);
  t.deepEqual(seen(), [1, 2, 3, 4, 5]);
});

test('waits for a file to appear, and to appear again', async (t) => {
  const path = folder(t)('log');
  const { sees, seen, output } = follow(t, path);
  await until(
    () => output.stderr.includes('waiting for'),
    () => output.stderr,
  );
  writeFileSync(path, lines(1));
  await sees(1);
  rmSync(path);
  writeFileSync(path, lines(2));
  await sees(2);
  t.deepEqual(seen(), [1, 2]);
});

test('follows several files, and reads an archive once', async (t) => {
  const path = folder(t, { 'old.gz': gzipSync(lines(1)), a: lines(2), b: lines(3) });
  const { sees, seen } = follow(t, path('old.gz'), path('a'), path('b'));
  await sees(3);
  appendFileSync(path('b'), lines(4));
  await sees(4);
  appendFileSync(path('a'), lines(5));
  await sees(5);
  t.deepEqual(seen(), [1, 2, 3, 4, 5]);
});

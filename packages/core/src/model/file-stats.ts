// Always as BigInts. Inode numbers can exceed what a double holds, on Windows and on overlay file systems.
// And before version 24, Node's `realpathSync` reads the last plain result again: after that of a pipe,
// the application's next `require` would not follow a link, which breaks the packages of pnpm.
import { type BigIntStats, fstatSync, statSync } from 'node:fs';

export function statPath(path: string): BigIntStats | undefined {
  return statSync(path, { bigint: true, throwIfNoEntry: false });
}

export function statDescriptor(fd: number): BigIntStats {
  return fstatSync(fd, { bigint: true });
}

/** Reliable only while the file is held open, since a freed inode number is soon used again. */
export function sameFile(a: BigIntStats | undefined, b: BigIntStats): boolean {
  return a !== undefined && a.ino === b.ino && a.dev === b.dev;
}

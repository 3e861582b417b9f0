// Some of Node's modules take milliseconds to load, which every cold start would pay
// (bench/start-up.js): crypto, http, net, tty and zlib. So core asks for them where it needs them,
// with `process.getBuiltinModule`. They are inside Node's binary, so that reads no file.
import type * as Crypto from 'node:crypto';

let crypto: typeof Crypto | undefined;

export function randomUUID(): string {
  crypto ??= process.getBuiltinModule('node:crypto');
  return crypto.randomUUID();
}

export function isatty(fd: number): boolean {
  return process.getBuiltinModule('node:tty').isatty(fd);
}

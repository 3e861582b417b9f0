import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type FilePolicy, rotates } from './device.js';
import { openFile } from './open.js';
import type { Handler } from '../model/contracts.js';
import * as read from '../model/options.js';
import { type OutputOptions, queuedHandler } from '../handlers/queued.js';

export interface FileOptions extends OutputOptions {
  /** Permissions of the files that are created: `0o640` or `'640'`. */
  mode?: number | string | undefined;
  /** Rotate before a line would take the file past this size. */
  maxBytes?: read.Size | undefined;
  /** Rotate at the first line of each local day or hour. */
  rotate?: 'daily' | 'hourly' | undefined;
  /** Archives to keep, beside the file itself. The default is 10. */
  maxFiles?: number | undefined;
  /** Compress archives with gzip. */
  compress?: boolean | undefined;
  /** Milliseconds between checks that an idle file is still at its path. The default is 500. */
  checkInterval?: number | undefined;
  /** Milliseconds between syncs to the disk, or 0 for none. The default is 5,000. */
  fsyncInterval?: number | undefined;
}

const permissions: read.Reader<number> = (value, path) => {
  const digits = typeof value === 'string' && /^\s*(?:0o?)?([0-7]{3})\s*$/.exec(value)?.[1];
  if (digits) return parseInt(digits, 8);
  return typeof value === 'number' && (value & 0o777) === value
    ? value
    : read.refuse(path, "permissions in octal, such as '640'", value);
};

export const FILE_OPTIONS = {
  mode: permissions,
  maxBytes: read.size(1),
  rotate: read.oneOf('daily', 'hourly'),
  maxFiles: read.integer(0, 100_000),
  compress: read.boolean,
  checkInterval: read.integer(1, 2 ** 31 - 1),
  fsyncInterval: read.milliseconds,
};

/** Appends to a file, which `configure` opens, and rotates it if `maxBytes` or `rotate` is given. */
export function file(path: string | URL, options?: FileOptions): Handler {
  const name = path instanceof URL ? fileURLToPath(path) : read.string(path, 'the path of file()');
  const target = resolve(name);
  return queuedHandler('file', options, FILE_OPTIONS, (given) => {
    const policy: FilePolicy = {
      mode: given.mode,
      maxBytes: given.maxBytes ?? Infinity,
      rotate: given.rotate,
      maxFiles: given.maxFiles ?? 10,
      compress: given.compress ?? false,
      checkInterval: given.checkInterval ?? 500,
      fsyncInterval: given.fsyncInterval ?? 5000,
    };
    if (!rotates(policy) && (given.compress || given.maxFiles)) {
      const option = given.compress ? 'compress' : 'maxFiles';
      throw new TypeError(`canonlog: file().${option} needs maxBytes or rotate, to make archives`);
    }
    return { target, open: () => openFile(target, policy) };
  });
}

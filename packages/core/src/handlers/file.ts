import { constants, closeSync, mkdirSync, openSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { Handler } from '../model/contracts.js';
import * as read from '../model/options.js';
import { type Device, LARGE_WRITE } from '../output/device.js';
import { tryWrite } from '../output/stdio.js';
import { OUTPUT_OPTIONS, type OutputOptions, queuedHandler } from './queued.js';

export interface FileOptions extends OutputOptions {}

function open(path: string): Device {
  const { O_WRONLY, O_APPEND, O_CREAT, O_NONBLOCK } = constants;
  mkdirSync(dirname(path), { recursive: true });
  const fd = openSync(path, O_WRONLY | O_APPEND | O_CREAT | O_NONBLOCK);
  return {
    room: () => LARGE_WRITE,
    write: (buffer, offset, length) => tryWrite(fd, buffer, offset, length),
    close: () => closeSync(fd),
  };
}

/** Appends to a file, which `configure` opens. */
export function file(path: string, options?: FileOptions): Handler {
  const target = resolve(read.string(path, 'the path of file()'));
  return queuedHandler(
    { type: 'file', target, open: () => open(target) },
    read.options(OUTPUT_OPTIONS)(options, 'file()'),
  );
}

// Reads the configuration file's bytes as text: UTF-8, or UTF-16 after a byte-order mark.
import { isUtf8 } from 'node:buffer';
import { closeSync, constants, openSync, readFileSync } from 'node:fs';
import { statDescriptor } from '../model/file-stats.js';
import { errorCode } from '../output/device.js';

const MOST_BYTES = 1_000_000;
const BY_MARK: Record<string, string> = { fffe: 'utf-16le', feff: 'utf-16be' };

export function readText(path: string): string {
  return decode(readBytes(path));
}

function readBytes(path: string): Buffer {
  let fd: number | undefined;
  try {
    // Opening a FIFO would otherwise wait for a writer.
    fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    const stats = statDescriptor(fd);
    if (stats.isDirectory()) throw new Error('it is a folder');
    if (!stats.isFile()) throw new Error('it is not a regular file');
    if (stats.size > MOST_BYTES) throw new Error('it is larger than 1 MB');
    return readFileSync(fd);
  } catch (error) {
    throw errorCode(error) === 'ENOENT' ? new Error('there is no such file') : error;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

function decode(bytes: Buffer): string {
  const encoding = BY_MARK[bytes.toString('hex', 0, 2)] ?? 'utf-8';
  const text = new TextDecoder(encoding).decode(bytes);
  // Guessing another encoding could change a key that is meant to be scrubbed.
  const bad = text.indexOf(encoding === 'utf-8' && !isUtf8(bytes) ? '\ufffd' : '\0');
  if (bad < 0) return text;
  const line = text.slice(0, bad).split('\n').length;
  throw new Error(`line ${line} is not valid ${encoding.toUpperCase()}; save the file as UTF-8`);
}

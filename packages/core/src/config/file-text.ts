// Reads the configuration file's bytes as text, however the editor saved them.
import { isUtf8 } from 'node:buffer';
import { closeSync, constants, fstatSync, openSync, readFileSync } from 'node:fs';
import { errorCode } from '../output/device.js';

const MOST_BYTES = 1_000_000;

export function readText(path: string): string {
  return decode(readBytes(path));
}

function readBytes(path: string): Buffer {
  let fd: number | undefined;
  try {
    // Opening a FIFO would otherwise wait for a writer.
    fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    const stats = fstatSync(fd);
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
  return decodeWithMark(bytes).replace(/^\ufeff+/, '');
}

/** The first character is a byte-order mark or ASCII, so its bytes give the encoding away. */
function decodeWithMark(bytes: Buffer): string {
  const start = bytes.toString('hex', 0, 4);
  if (/^(?:0000....|....0000)$/.test(start)) throw new Error('it is not text in UTF-8 or UTF-16');
  const pairs = bytes.subarray(0, bytes.length - (bytes.length % 2));
  if (/^(?:fffe|..00)/.test(start)) return pairs.toString('utf16le');
  if (/^(?:feff|00)/.test(start)) return pairs.swap16().toString('utf16le');
  if (isUtf8(bytes)) return bytes.toString('utf8');

  // Guessing a code page could change a key that is meant to be scrubbed.
  const lines = bytes.toString('utf8').split('\n');
  const line = lines.findIndex((text) => text.includes('\ufffd')) + 1;
  throw new Error(`line ${line} is not valid UTF-8; save the file as UTF-8`);
}

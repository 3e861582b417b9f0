import { readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { threadId } from 'node:worker_threads';
import type { RawFields } from '../model/event.js';
import type { Automatic } from './settings.js';

/** The automatic metadata that stays the same for the life of the thread. */
export function automaticMetadata(wanted: readonly Automatic[]): RawFields {
  return {
    ...(wanted.includes('pid') && { pid: process.pid }),
    ...(wanted.includes('host') && { host: hostname() }),
    ...(wanted.includes('thread') && { thread: threadId }),
    ...(wanted.includes('app') && application(resolve(process.argv[1] ?? '.'))),
  };
}

/** From the nearest named package.json above the main script. A launcher's own does not count. */
function application(path: string): RawFields {
  for (let folder = path.replace(/[\\/]node_modules[\\/].*/, ''); ; folder = dirname(folder)) {
    try {
      const manifest = readFileSync(join(folder, 'package.json'), 'utf8').trim();
      const { name, version } = JSON.parse(manifest) as RawFields;
      if (typeof name === 'string') return { app: name, version };
    } catch {
      // No readable manifest here.
    }
    if (dirname(folder) === folder) return {};
  }
}

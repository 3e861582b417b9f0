// Tells the user of an installed library that canonlog cannot follow.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { attempt, reportOnce } from './faults.js';

/** What canonlog needs of a library, in the words of the notice that says it is missing. */
export interface Need {
  readonly package: string;
  /** Completes "so lines will lack", as in "their route". */
  readonly lacks: string;
  /** The package's folder, where it may not be the one that the program itself would load. */
  readonly folder?: string | undefined;
}

const notices = new Map<string, Error>();

/** Tells the user once. A plugin that cannot read a route throws the result, which is not reported again. */
export function cannotFollow(need: Need): Error {
  const key = `${need.package} ${need.folder} ${need.lacks}`;
  let notice = notices.get(key);
  if (notice) return notice;
  const version = installedVersion(need.package, need.folder) ?? '(version unknown)';
  notice = new Error(`cannot follow ${need.package} ${version}, so lines will lack ${need.lacks}`);
  notices.set(key, Object.assign(notice, { name: CANNOT_FOLLOW }));
  reportOnce(notice.message);
  return notice;
}

export const CANNOT_FOLLOW = 'CannotFollow';

/** Undefined in a bundle, which has no manifests. */
export function installedVersion(name: string, folder?: string): string | undefined {
  const places = attempt(undefined, () =>
    createRequire(resolve(process.argv[1] ?? 'index.js')).resolve.paths(name),
  );
  for (const place of folder ? [folder] : (places ?? []).map((each) => join(each, name))) {
    const manifest = manifestIn(place);
    if (manifest) return manifest.version;
  }
  return undefined;
}

type Manifest = { name?: string; version?: string };

export function manifestIn(folder: string): Manifest | undefined {
  const file = join(folder, 'package.json');
  return attempt(undefined, () => JSON.parse(readFileSync(file, 'utf8')) as Manifest);
}

// All that we know of Next.js, which has no channel.
import { existsSync } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { type Framework, createRecorder, log } from '@canonlog/core';
import {
  AUTOMATIC,
  type Need,
  type WatchedModule,
  attempt,
  cannotFollow,
  hooksOf,
  installedVersion,
} from '@canonlog/core/internal';

interface Match {
  definition?: { pathname?: string };
  params?: object;
}

interface Visit {
  request: IncomingMessage & { body?: unknown };
  match?: Match;
}

const META = Symbol.for('NextInternalRequestMeta');
const ERROR_PAGE = /^\/(?:_not-found|_global-error|_error|404|500)$/;

const NEXT: Framework<Visit> = {
  route({ match }) {
    if (match || !unknownVersion) return match?.definition?.pathname;
    throw cannotFollow(unknownVersion);
  },
  params: ({ match, request }) => ({ path: match?.params, body: request.body }),
};
const record = createRecorder(NEXT, AUTOMATIC);

/** Every kind of route reports its errors to this file, which calls the application's `onRequestError`. */
const REPORTER = 'dist/server/lib/router-utils/instrumentation-globals.external.js';

/** The major versions that are known to note the route of every request that has one. */
const KNOWN = /^1[456]\./;

let found = false;
let unknownVersion: Need | undefined;

export const NEXT_MODULES: WatchedModule[] = [
  { package: 'next', file: 'dist/server/request-meta.js', found: noteNext },
  { package: 'next', file: REPORTER, found: watchReporter },
  { package: 'next', file: 'dist/server/next-server.js', found: watchErrorPages },
];

function noteNext(_exports: unknown, folder: string): void {
  found = true;
  if (!KNOWN.test(installedVersion('next', folder) ?? ''))
    unknownVersion = { package: 'next', folder, lacks: 'the path of a request that has no route' };
  if (existsSync(join(folder, REPORTER))) return;
  cannotFollow({ package: 'next', folder, lacks: 'their error' });
}

function watchReporter(exports: unknown, folder: string): void {
  const file = join(folder, REPORTER);
  // Its exports cannot be changed, so those who load it from now on get a copy.
  const copy = { __esModule: true, ...(exports as object) };
  (createRequire(file).cache[file] as NodeJS.Module).exports = copy;
  const need = { package: 'next', folder, lacks: 'their error' };
  // The error comes after the folders of the project and of its build.
  hooksOf('auto').before(
    copy,
    'instrumentationOnRequestError',
    (_, args) => log.fail(args[2]),
    need,
  );
}

/** The application's proxy does not report to that file. Its errors go straight to an error page. */
function watchErrorPages(exports: unknown, folder: string): void {
  const { prototype } = (exports as { default?: { prototype: object } }).default ?? {};
  const need = { package: 'next', folder, lacks: "a proxy's error" };
  hooksOf('auto').before(prototype, 'renderError', (_, [error]) => log.fail(error), need);
}

/** Next.js notes the route on the request, and replaces it with an error page's if there is need. */
export function followNext(request: IncomingMessage, response: ServerResponse): void {
  if (!found) return;
  const visit: Visit = { request };
  if (unknownVersion) record(request, response, visit);
  function note(match: Match | undefined): void {
    const page = match?.definition?.pathname;
    if (!page || ERROR_PAGE.test(page)) return;
    visit.match = match;
    record(request, response, visit);
  }
  const notes = new Proxy<Record<PropertyKey, unknown>>(
    {},
    {
      set(target, key, value: Match | undefined) {
        if (key === 'match') attempt('following Next.js', () => note(value));
        return Reflect.set(target, key, value);
      },
    },
  );
  Reflect.set(request, META, notes);
}

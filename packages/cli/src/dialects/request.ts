import type { Level } from '@canonlog/core';
import type { Fields } from '../line/entry.js';
import { foldPath } from '../line/route.js';
import { isEmpty, merged } from './fields.js';

export const METHODS = 'GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS|CONNECT|TRACE|QUERY|PROPFIND';

/** What another logger says of a request that it served. */
export interface Served extends Fields {
  method: string;
  url: string;
  /** Undefined if the client left before there was one. */
  status: number | undefined;
  route?: string | undefined;
  query?: unknown;
  params?: unknown;
}

/** The fields of canonlog's line for the same request. */
export function requestFields({ method, url, status, query, params, ...rest }: Served): Fields {
  const [, origin, path, search] = /^(\w+:\/\/[^/?]*)?([^?]*)(.*)/s.exec(url)!;
  const route = rest.route ?? foldPath(path || '/');
  const all = merged(merged({}, params), query ?? queryOf(search!));
  return merged(
    {
      msg: `${method} ${route} ${status ?? 499}`,
      method,
      path: path || '/',
      route,
      status: status ?? 499,
      // nginx writes 499 too, for a client that left.
      aborted: (status ?? 499) === 499 || undefined,
      duration_ms: rest.duration_ms,
      params: isEmpty(all) ? undefined : all,
      origin,
    },
    rest,
  );
}

/** For a log that has no levels: the one that canonlog would have chosen. */
export function levelOfStatus(status: unknown): Level {
  return Number(status) >= 500 ? 'error' : Number(status) >= 400 ? 'warning' : 'info';
}

function queryOf(search: string): Fields {
  const values = new Map<string, string[]>();
  for (const [key, value] of new URLSearchParams(search)) {
    if (!values.get(key)?.push(value)) values.set(key, [value]);
  }
  return Object.fromEntries([...values].map(([key, all]) => [key, all.length > 1 ? all : all[0]]));
}

// The patterns of `log.route` and `routes`, and what any framework's pattern says of wildcards.
import { memoByKey } from '../values/memo.js';
import { percentDecode } from '../values/text.js';

export interface Match {
  readonly route: string;
  readonly params: Record<string, string>;
}

/** `:name` or `{name}`, with any fixed text around it, and a closing `?` if it is optional. */
const PARAM = /^([^:{]*)(?::(\w+)|\{(\w+)\})(.*?)(\??)$/;

const partsOf = memoByKey((pattern) =>
  // Express 5 writes an optional part as `{/:id}`.
  segmentsOf(pattern.replace(/\{(\/:\w+)\}/g, '$1?').replace(/\{(\/?\*\w*)\}/g, '$1')).map(
    (text) => {
      const [, before = '', name, braced, after = '', optional] = PARAM.exec(text) ?? [];
      return {
        text: text.toLowerCase(),
        rest: /^\*(\w*)$/.exec(text)?.[1],
        name: name ?? braced,
        before,
        after,
        optional,
      };
    },
  ),
);

function segmentsOf(path: string): string[] {
  return path.split('/').filter(Boolean);
}

function match(pattern: string, segments: string[]): Match['params'] | undefined {
  const parts = partsOf(pattern);
  const params: Match['params'] = {};
  for (const [index, { text, rest, name, before, after, optional }] of parts.entries()) {
    const segment = segments[index];
    if (rest !== undefined && index === parts.length - 1) {
      params[rest || '*'] = percentDecode(segments.slice(index).join('/'));
      return params;
    } else if (segment === undefined) {
      if (!optional) return undefined;
    } else if (name) {
      if (!segment.startsWith(before)) return undefined;
      // `:id.:format` gives all to the first name. A secret in either then hides the whole segment.
      const fixed = after.includes(':') ? '' : after;
      if (!segment.endsWith(fixed)) return undefined;
      const value = percentDecode(segment.slice(before.length, segment.length - fixed.length));
      for (const each of [name, ...(after.match(/(?<=:)\w+/g) ?? [])]) params[each] = value;
    } else if (rest === undefined && text !== segment.toLowerCase()) {
      return undefined;
    }
  }
  return segments.length > parts.length ? undefined : params;
}

/** The first of `routes` that the whole path matches. */
export function findRoute(routes: readonly string[], path: string): Match | undefined {
  const segments = segmentsOf(path);
  for (const route of routes) {
    const params = match(route, segments);
    if (params) return { route, params };
  }
  return undefined;
}

/** How many segments a mount in front of a named route may have. */
const LONGEST_MOUNT = 16;

/** A route that the application has named. A library that is mounted knows only the end of its path. */
export function namedRoute(route: string, path: string): Match {
  const segments = segmentsOf(path);
  for (let mount = 0; mount <= Math.min(segments.length, LONGEST_MOUNT); mount++) {
    const params = match(route, segments.slice(mount));
    if (params) return { route, params };
  }
  // The path may also go on past the pattern.
  return { route, params: match(route, segments.slice(0, partsOf(route).length)) ?? {} };
}

const NONE: readonly string[] = [];

/** The names under which frameworks give what a route's wildcards matched. Empty if it has none. */
export function wildcardsOf(route: string | undefined): readonly string[] {
  if (!route?.includes('*')) return NONE;
  const named = route.match(/(?<=\*)\w+|(?<=:)\w+(?=\*|\(\.\*\))/g);
  return named ?? ['*', '0'];
}

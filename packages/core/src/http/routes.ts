// The patterns of `log.route` and `routes`, and what any framework's pattern says of wildcards.
import { memoByKey } from '../secrets/memo.js';
import { percentDecode } from '../model/text.js';

type PathParams = Record<string, string | string[]>;

export interface Match {
  readonly route: string | undefined;
  readonly params: PathParams;
  /** Other ways to read the path, which serve only to keep a secret out of it. */
  readonly unsure?: PathParams[];
}

/** One segment of a pattern. */
interface Part {
  /** In lower case. */
  readonly text: string;
  /** Several params in one segment each get all of it, so that a secret in any hides the whole. */
  readonly names: string[];
  readonly before: string;
  readonly after: string;
  readonly optional: boolean;
  /** Whether it takes any number of segments. */
  readonly many: boolean;
}

/** A param as the common routers write it: `:id`, `:id?`, `:id+`, `*rest`, `{id}`, `[id]`, `[...rest]`. */
const PARAM = /:(\w+)[?+*]?|\*(\w*)|\{([\w-]+)[+*]?\}|\[{1,2}(?:\.{3})?([\w-]+)\]{1,2}/g;

const partsOf = memoByKey((pattern): Part[] => {
  const simple = pattern
    .replace(/(:\w+)?\(\.[*+]\)/g, '$1*')
    .replace(/(:\w+)\((?:[^()]|\([^()]*\))*\)/g, '$1')
    .replace(/\{(\/:\w+)\}/g, '$1?')
    .replace(/\{(\/?\*\w*)\}/g, '$1');
  return segmentsOf(simple).map((given) => {
    const text = given.toLowerCase();
    const params = [...given.matchAll(PARAM)];
    const last = params.at(-1);
    return {
      text,
      names: params.map((param) => param.slice(1).find(Boolean) ?? '*'),
      before: text.slice(0, params[0]?.index),
      after: last ? text.slice(last.index + last[0].length) : '',
      optional: text.endsWith('?'),
      many: params.length === 1 && /[*+]|\.{3}/.test(text),
    };
  });
});

export const paramNames: (pattern: string) => readonly string[] = memoByKey(
  (pattern) => pattern.match(/(?<=:)\w+/g) ?? [],
  256,
);

/** A request to a proxy has an origin in front. */
function segmentsOf(path: string): string[] {
  return path
    .replace(/^\w+:\/\/[^/]*/, '')
    .split('/')
    .filter(Boolean)
    .map(percentDecode);
}

/** With `longer`, the path may go on past the pattern. */
function match(
  parts: Part[],
  segments: string[],
  start: number,
  longer: boolean,
): PathParams | undefined {
  const params: PathParams = {};
  let at = start;
  for (const [index, { text, names, before, after, optional, many }] of parts.entries()) {
    const count = many ? Math.max(segments.length - at - (parts.length - 1 - index), 0) : 1;
    const given = segments.slice(at, (at += count)).join('/');
    const lower = given.toLowerCase();
    if (lower === text || (given === '' && (optional || many))) continue;
    if (given === '' || names.length === 0 || !lower.startsWith(before) || !lower.endsWith(after))
      return undefined;
    for (const name of names)
      params[name] = given.slice(before.length, given.length - after.length);
  }
  return longer || at >= segments.length ? params : undefined;
}

/** Whether a framework's route leaves part of the path unexplained: a catch-all, or a mount alone. */
export function isVague(route: string | undefined, path: string): boolean {
  return !route || /[*\\^]/.test(route) || segmentsOf(route).length < segmentsOf(path).length;
}

/** The first of `routes` that the whole path matches. */
export function findRoute(routes: readonly string[], path: string): Match {
  const segments = segmentsOf(path);
  for (const route of routes) {
    const params = match(partsOf(route), segments, 0, false);
    if (params) return { route, params };
  }
  // A secret is no less so with something after it.
  const unsure = routes.map((route) => match(partsOf(route), segments, 0, true) ?? {});
  return { route: undefined, params: {}, unsure };
}

/** How many segments a mount in front of a named route may have. */
const LONGEST_MOUNT = 8;

/** A route that the application has named. A library that is mounted knows only a part of the path. */
export function namedRoute(route: string, path: string): Match {
  const [parts, segments] = [partsOf(route), segmentsOf(path)];
  const mounts = Array.from(
    { length: Math.min(segments.length, LONGEST_MOUNT) + 1 },
    (_, at) => at,
  );
  for (const longer of [false, true]) {
    const found = mounts.map((start) => match(parts, segments, start, longer));
    const [params, ...unsure] = found.filter((one) => one !== undefined);
    if (params) return { route, params, unsure };
  }
  // The pattern does not fit, so any segment that it does not spell out may be any of its params.
  const others = segments.filter(
    (segment) => !parts.some(({ text }) => text === segment.toLowerCase()),
  );
  const unsure = parts.flatMap(({ names }) => names).map((name) => ({ [name]: others }));
  return { route, params: {}, unsure };
}

const NONE: readonly string[] = [];

/** The names under which frameworks give what a route's wildcards matched. Empty if it has none. */
export function wildcardsOf(route: string | undefined): readonly string[] {
  if (!route?.includes('*')) return NONE;
  const named = route.match(/(?<=\*)\w+|(?<=:)\w+(?=\*|\(\.\*\))/g);
  return named ?? ['*', '0'];
}

/** What is still of use among a framework's params once the route has another name. */
export function withoutWildcards(params: unknown, route: string | undefined): object {
  // A regular expression's groups have numbers.
  const isWildcard = (name: string): boolean =>
    /^\d/.test(name) || wildcardsOf(route).includes(name);
  return Object.fromEntries(Object.entries(params ?? {}).filter(([name]) => !isWildcard(name)));
}

export function pathOf(url: string): string {
  const query = url.indexOf('?');
  return query < 0 ? url : url.slice(0, query);
}

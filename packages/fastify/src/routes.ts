// A request's route, and the routes that its path was meant for when it reached none of them.
import { cannotFollow } from '@canonlog/core/internal';
import type { FastifyInstance, FastifyRequest } from 'fastify';

type Constraints = Record<string, unknown>;

/** No route has this many segments, so the rest can only be a wildcard's. */
const MOST_SEGMENTS = 32;
/** With the above, these bound the work that one path can cause. */
const LONGEST_SEGMENT = 256;
const MOST_CONSTRAINTS = 50;

/** Fastify 4 does not list its methods. */
const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'];

export function routeOf({ routeOptions }: FastifyRequest): string | undefined {
  return routeOptions ? routeOptions.url : unreadable('their route and path');
}

/** Core hides the whole path of a request whose route or params throw. */
function unreadable(lacks: string): never {
  throw cannotFollow({ package: 'fastify', lacks });
}

/**
 * The params that a URL would have with another method or version, or if none were too long or badly
 * encoded. They alone say which parts of its path are secret.
 */
export function unreachedParams({ server: app, url, headers }: FastifyRequest): object[] {
  if (typeof app.findRoute !== 'function') unreadable('the path of a request that has no route');
  const { path, replaced } = acceptablePath(url, longestParam(app));
  const host = headers.host ?? headers[':authority'];
  const found = new Map<unknown, object>();
  for (const [method, all] of constraintsByMethod(app)) {
    for (const constraints of all) {
      const route = app.findRoute({
        method,
        url: path,
        constraints: { host, ...constraints } as {},
      });
      if (!route) continue;
      const params = Object.entries(route.params).filter(([name]) => name !== '*');
      const sent = params.map(([name, value]) => [name, replaced.get(value) ?? value] as const);
      found.set(JSON.stringify(params), Object.fromEntries(sent));
    }
  }
  return [...found.values()];
}

function longestParam({ initialConfig }: FastifyInstance): number {
  const config = initialConfig as { routerOptions?: Limits } & Limits;
  return Math.min(
    config.routerOptions?.maxParamLength ?? Infinity,
    config.maxParamLength ?? 100,
    LONGEST_SEGMENT,
  );
}

interface Limits {
  maxParamLength?: number;
}

/** A short path that the router takes as it would the client's, and what its stand-ins replace. */
function acceptablePath(
  url: string,
  longest: number,
): { path: string; replaced: Map<unknown, string> } {
  const sent = url.replace(/^\w+:\/\/[^/?]*|[?#].*/g, '').split('/', MOST_SEGMENTS);
  const broken = !isDecodable(sent.join('/'));
  const replaced = new Map<unknown, string>();
  const segments = sent.map((segment, index) => {
    const text = broken ? segment : decodeURIComponent(segment);
    // The router is slow to decode, and would do it for each lookup.
    if (segment.length <= longest && !/[%/?#]/.test(text)) return text;
    replaced.set(`~${index}`, text);
    return `~${index}`;
  });
  return { path: segments.join('/'), replaced };
}

function isDecodable(text: string): boolean {
  try {
    decodeURIComponent(text);
    return true;
  } catch {
    return false;
  }
}

const known = new WeakMap<object, Map<string, Constraints[]>>();

/** The different constraints of the routes, since a preflight does not say which version it is for. */
function constraintsByMethod(app: FastifyInstance): Map<string, Constraints[]> {
  const methods = app.supportedMethods ?? METHODS;
  const found =
    known.get(app.server) ?? new Map(methods.map((method) => [method, constraintsOf(app, method)]));
  known.set(app.server, found);
  return found;
}

/**
 * Only the printed table lists them: `onRoute` misses routes that were added before the plugin
 * loaded. The table of all methods at once fails on a custom kind of version, as Nest's.
 */
function constraintsOf(app: FastifyInstance, method: string): Constraints[] {
  const printed = app.printRoutes({ method }).match(/(?<=[A-Z]\) )\{".*\}$/gm) ?? [];
  // These come first, and are tried with the request's own host, which a pattern may match.
  const anyHost = printed.map((text) => JSON.stringify({ ...JSON.parse(text), host: undefined }));
  const texts = [...new Set(['{}', ...anyHost, ...printed])].slice(0, MOST_CONSTRAINTS);
  return texts.map((text) => JSON.parse(text) as Constraints);
}

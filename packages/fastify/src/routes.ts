import type { FastifyInstance } from 'fastify';

const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'] as const;

/**
 * The params that a URL would have with another method, or if none were too long or badly encoded.
 * They alone say which parts of its path are secret.
 */
export function unreachedParams(app: FastifyInstance, url: string): object[] {
  const config = app.initialConfig as { routerOptions?: Limits } & Limits;
  const longest = Math.min(
    config.routerOptions?.maxParamLength ?? Infinity,
    config.maxParamLength ?? 100,
  );
  const refused = new Map<unknown, string>();
  const path = url.replace(/[?#].*/, '').replace(/[^/]+/g, (segment) => {
    if (segment.length <= longest && !segment.includes('%')) return segment;
    const standIn = `~${refused.size}`;
    refused.set(standIn, decoded(segment));
    return standIn;
  });
  return METHODS.map((method) => {
    const params = Object.entries(app.findRoute({ method, url: path })?.params ?? {});
    return Object.fromEntries(params.map(([name, value]) => [name, refused.get(value) ?? value]));
  });
}

/** As the segment would stand in a catch-all route's param. */
function decoded(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

interface Limits {
  maxParamLength?: number;
}

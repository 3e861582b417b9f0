import type { Framework } from './framework.js';

/**
 * One framework that runs inside another, as Koa or Next.js under an Express mount. The inner one
 * describes the request if it knows a route, and the path params of both are kept from `path`.
 */
export function nested(
  outer: Framework<unknown>,
  outerContext: unknown,
  inner: Framework<unknown>,
): Framework<unknown> {
  return {
    user: (context) => inner.user?.(context) ?? outer.user?.(outerContext),
    route: (context) => inner.route?.(context) ?? outer.route?.(outerContext),
    params(context) {
      const both = [inner.params?.(context) ?? {}, outer.params?.(outerContext) ?? {}];
      const [chosen, other] = inner.route?.(context) === undefined ? both.reverse() : both;
      const unreached = both.flatMap((params) => [params.path, ...(params.unreached ?? [])]);
      return { ...chosen, body: chosen?.body ?? other?.body, unreached };
    },
  };
}

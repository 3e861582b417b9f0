// One line for a request that passes several loggers, each of which sees other objects.
import { currentScope } from '../context/scope.js';
import { attempt } from '../runtime/faults.js';
import type { WorkUnit } from '../unit/unit.js';
import type { Exchange } from './exchange.js';
import { targetOf } from './fetch-exchange.js';
import type { Framework, RawRequest } from './framework.js';
import type { CheckedOptions } from './options.js';
import type { RequestRecord } from './record.js';

/** The record whose logger began with this very Request. Every copy of core looks here. */
export const RECORD = Symbol.for('canonlog.fetch');

/**
 * The record of the request in whose scope we are, if `request` is that one or a copy: an adapter
 * makes one, and so does a mount. A request that the application sends to itself is another one.
 */
export function enclosingRecord(request: Request): RequestRecord | undefined {
  const marked = Reflect.get(request, RECORD) as RequestRecord | undefined;
  if (marked?.active) return marked;
  const record = (currentScope()?.unit as WorkUnit | undefined)?.work as RequestRecord | undefined;
  const outer = record?.kind === 'request' ? record.exchange : undefined;
  return outer && record && isCopyOf(outer, request, record) ? record : undefined;
}

export function isCopyOf(
  { method, url = '', headers }: Pick<RawRequest | Exchange, 'method' | 'url' | 'headers'>,
  request: Request,
  record: RequestRecord,
): boolean {
  const differs = (name: string): boolean =>
    !!headers[name] && headers[name] !== request.headers.get(name);
  if (method !== request.method || differs('host') || differs('user-agent')) return false;
  const [outer, inner] = [parse(url), parse(targetOf(request))];
  if (outer.search !== inner.search) return false;
  if (outer.pathname === inner.pathname) return true;
  // A mount cuts off the start of the path. A route without a wildcard is no mount.
  if (inner.pathname !== '/' && !outer.pathname.endsWith(inner.pathname)) return false;
  return attempt(undefined, () => record.framework.route?.(record.context))?.includes('*') ?? true;
}

/** As a URL has it, which resolves dots and escapes some characters. */
function parse(target: string): { pathname: string; search?: string } {
  return (
    attempt(undefined, () => new URL(target.replace(/^\//, 'http://h/'))) ?? { pathname: target }
  );
}

/** Adds an inner logger to a record. What its framework knows wins, and the outer one's fills the gaps. */
export function joinRecord(
  record: RequestRecord,
  request: Request,
  context: unknown,
  inner: Framework<unknown>,
  options: CheckedOptions,
): void {
  const { context: before, framework: outer } = record;
  if (before === context) return record.join(context, outer, options);

  const mounted = parse(record.exchange?.url ?? '').pathname !== parse(targetOf(request)).pathname;
  const mount = (mounted && /^(.*)\/\*$/.exec(outer.route?.(before) ?? '')?.[1]) || '';
  const both: Framework<unknown> = {
    ip: () => inner.ip?.(context),
    user: () => inner.user?.(context) ?? outer.user?.(before),
    route() {
      const route = inner.route?.(context);
      if (route === undefined) return outer.route?.(before);
      return mount && route === '/' ? mount : mount + route;
    },
    params() {
      const [outside, inside] = [outer.params?.(before) ?? {}, inner.params?.(context) ?? {}];
      return {
        path: { ...(outside.path as object), ...(inside.path as object) },
        unreached: [outside.path, ...(outside.unreached ?? []), ...(inside.unreached ?? [])],
        body: inside.body ?? outside.body,
        query: inside.query,
      };
    },
  };
  record.join(context, both, options);
}

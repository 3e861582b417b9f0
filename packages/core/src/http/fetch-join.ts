// One line for a request that passes several loggers, each of which sees other objects.
import { currentOwner } from '../context/scope.js';
import { attempt } from '../runtime/faults.js';
import type { Exchange } from './exchange.js';
import { targetOf } from './fetch-exchange.js';
import type { RawRequest } from './framework.js';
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
  const record = currentOwner() as RequestRecord | undefined;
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
  const current = parse(record.exchange?.currentUrl ?? url);
  if (outer.pathname === inner.pathname || current.pathname === inner.pathname) return true;
  // A mount cuts off the start of the path. A route without a wildcard is no mount.
  if (inner.pathname !== '/' && !outer.pathname.endsWith(inner.pathname)) return false;
  const route = attempt(undefined, () => record.framework.route?.(record.context));
  return route?.includes('*') ?? inner.pathname !== '/';
}

/** As a URL has it, which resolves dots and escapes some characters. */
function parse(target: string): { pathname: string; search?: string } {
  return (
    attempt(undefined, () => new URL(target.replace(/^\//, 'http://h/'))) ?? { pathname: target }
  );
}

// Sends the request's id without changing how Node reads the application's own headers.
import type { IdHeader } from './exchange.js';
import type { RawResponse } from './framework.js';

/** Where Node's HTTP/1 response has what was given to `setHeader`: null until the first call. */
let setHeaders: symbol | undefined;

/** Other arguments for `writeHead`, and what to do once it has run. */
export interface HeadWithId {
  readonly args: unknown[];
  readonly restore: () => void;
}

/** Readies a call of `writeHead` to send the id. Undefined if its arguments can stay as they are. */
export function headWithId(
  response: RawResponse,
  args: unknown[],
  [name, id]: IdHeader,
): HeadWithId | undefined {
  // Error handlers clear the headers, and a failure is when the client needs the id most.
  if (!response.hasHeader(name)) response.setHeader(name, id);
  const at = args[2] ? 2 : 1;
  const given = args[at];
  if (typeof given !== 'object' || !given) return undefined;
  if (!usesNodesWriteHead(response) || response.getHeaderNames().length > 1) return undefined;

  // Node sends these as they are only if no header has been set. Otherwise it drops a repeated name,
  // misreads a list of pairs, and keeps half of a call that throws. So for this call, the id moves in with them.
  const own = response as unknown as Record<symbol, unknown>;
  const key = (setHeaders ??= Object.getOwnPropertySymbols(own).find(
    ({ description }) => description === 'kOutHeaders',
  ));
  const before = key && own[key];
  if (!key || !before || response.getHeader(name) !== id) return undefined;
  const headers = withHeader(given, name, id);
  own[key] = null;
  return {
    args: args.with(at, headers),
    restore: () => headers !== given && (own[key] ??= before),
  };
}

/** `headers` is an object, a list of pairs, or a list of names and values in turn. */
function withHeader(headers: object, name: string, value: string): object {
  const list = Array.isArray(headers) ? (headers as unknown[]) : undefined;
  const paired = Array.isArray(list?.[0]);
  const names = paired
    ? (list as unknown[][]).map((pair) => pair?.[0])
    : (list?.filter((_, index) => index % 2 === 0) ?? Object.keys(headers));
  if (names.some((other) => String(other).toLowerCase() === name.toLowerCase())) return headers;
  if (!list) return { [name]: value, ...headers };
  return paired ? [[name, value], ...list] : [name, value, ...list];
}

/** Headers that were only given to `writeHead` are kept nowhere but in the text that was sent. */
export function sentHeader(response: RawResponse, name: string): string | undefined {
  const head = (response as { _header?: unknown })._header;
  const start = typeof head === 'string' ? head.toLowerCase().indexOf(`\r\n${name}: `) : -1;
  if (start < 0) return undefined;
  return (head as string).slice(start + name.length + 4, (head as string).indexOf('\r', start + 2));
}

/** A subclass, such as that of Fastify's `inject`, may read the headers back during the call. */
function usesNodesWriteHead(response: RawResponse): boolean {
  const { ServerResponse } = process.getBuiltinModule('node:http');
  const inherited = Reflect.get(Object.getPrototypeOf(response) as object, 'writeHead') as unknown;
  return inherited === Reflect.get(ServerResponse.prototype, 'writeHead');
}

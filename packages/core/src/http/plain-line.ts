// An ordinary request's line as text. It must equal what `describeRequest` gives on the general path.
import type { Config } from '../config/resolve.js';
import type { Value } from '../model/event.js';
import { addTotals } from '../unit/line.js';
import { LONG_TEXT, PlainMembers, durationJson, plainText, quote } from '../unit/plain-line.js';
import type { WorkUnit } from '../unit/unit.js';
import type { Work } from '../unit/work.js';
import { isPlain } from '../model/kinds.js';
import type { Rules } from '../secrets/rules.js';
import type { Exchange } from './exchange.js';
import type { Params } from './framework.js';
import { bytesSent } from './line.js';
import { type Outcome, REQUEST_FIELDS } from './options.js';
import { credentialInUrl } from './path.js';

/** The parts of a line that follow from its method and route. */
interface RouteParts {
  readonly method: string;
  readonly message: string;
  readonly beforePath: string;
  readonly beforeStatus: string;
}

/** Clients choose some of what is cached, so each cache is emptied at this size. */
const MOST_CACHED = 500;

/** What recurs from request to request is checked and encoded once, for as long as the rules hold. */
let known: ReturnType<typeof cacheFor> | undefined;

function cacheFor(rules: Rules): {
  rules: Rules;
  usable: boolean;
  routes: Map<string, RouteParts[]>;
  texts: Map<string, string>;
} {
  const usable = ['method', 'path', 'route', 'ip', 'user_agent'].every(
    (key) => !rules.keyInfo(key).secret,
  );
  return { rules, usable, routes: new Map(), texts: new Map() };
}

function remember<T>(cache: Map<string, T>, key: string, value: T): T {
  if (cache.size >= MOST_CACHED) cache.clear();
  cache.set(key, value);
  return value;
}

function partsOf(
  method: string,
  route: string,
  { routes, rules }: NonNullable<typeof known>,
): RouteParts | undefined {
  if (route.length >= LONG_TEXT) return undefined;
  const methods = routes.get(route) ?? remember(routes, route, []);
  for (const parts of methods) if (parts.method === method) return parts;
  const [methodJson, routeJson] = [plainText(method, rules), plainText(route, rules)];
  const message = `${method} ${route} `;
  const fits = Buffer.byteLength(message) + 3 <= rules.limits.message;
  if (!methodJson || !routeJson || !fits || route.includes('*') || methods.length >= 8)
    return undefined;
  const parts = {
    method,
    message: `,"msg":${quote(message).slice(0, -1)}`,
    beforePath: `,"method":${methodJson},"path":`,
    beforeStatus: `,"route":${routeJson},"status":`,
  };
  methods.push(parts);
  return parts;
}

/** For an address or a user agent. Empty if it is not plain. */
function recurring(text: string, { texts, rules }: NonNullable<typeof known>): string {
  if (text.length >= LONG_TEXT) return '';
  return texts.get(text) ?? remember(texts, text, plainText(text, rules) ?? '');
}

/** The line from its `msg` on, or undefined if it needs the general path. */
export function plainRequestLine(
  work: Work & { readonly uuid: string | undefined },
  unit: WorkUnit,
  { method, path, route, status, duration, aborted, error }: Outcome,
  exchange: Exchange,
  { path: pathParams, body, query, unreached }: Params,
  ip: string | undefined,
  config: Config,
): string | undefined {
  const { rules } = config;
  if (known?.rules !== rules) known = cacheFor(rules);
  if (!known.usable || aborted || error !== undefined || route === undefined || unreached)
    return undefined;
  const parts = partsOf(method, route, known);
  const pathJson = plainText(path, rules);
  const agent = exchange.headers['user-agent'] as string | undefined;
  const ipJson = ip === undefined ? ip : recurring(ip, known);
  const agentJson = agent === undefined ? agent : recurring(agent, known);
  if (!parts || !pathJson || ipJson === '' || agentJson === '' || credentialInUrl(exchange))
    return undefined;

  const input = new PlainMembers(rules);
  let params = '';
  for (const source of [pathParams, body, query]) {
    if (source === undefined) continue;
    if (!isPlain(source)) return undefined;
    params += input.fromRaw(source);
  }
  if (!input.plain || params.length * 6 > rules.limits.params) return undefined;

  // Only the user's own rules could change a UUID.
  const spared = !config.settings.scrub?.patterns?.length && rules.limits.string >= 36;
  const top = new PlainMembers(rules, spared ? work.uuid : undefined);
  let line = `${parts.message}${status}"${top.metadata(unit, REQUEST_FIELDS, config)}`;
  line += `${parts.beforePath}${pathJson}${parts.beforeStatus}${status},"duration_ms":${durationJson(duration)}`;
  if (unit.extras) line += top.fromRaw(unit.extras);
  if (params) line += `,"params":{${params.slice(1)}}`;
  if (ipJson) line += `,"ip":${ipJson}`;
  if (agentJson) line += `,"user_agent":${agentJson}`;
  line += `,"bytes":${bytesSent(exchange, status)}`;
  if (unit.totals) {
    const totals: Record<string, Value> = {};
    addTotals(totals, work, unit, false, rules);
    line += top.fromSafe(totals);
  }
  return top.plain ? `${line}}` : undefined;
}

// Sends the current ids to the listed hosts. Each hop of a redirect is a new request, made from the
// application's own headers, and so is judged by its own host.
import { ClientRequest } from 'node:http';
import { currentScope, read } from '@canonlog/core/internal';
import type { Hooks, Unit } from '@canonlog/core/internal';
import { safely } from './calls.js';
import { currentIds } from './ids.js';
import { watchUnits } from './units.js';

/** `port` is empty if it is unknown. */
export type HostTest = (name: string, port: string) => boolean;

interface UndiciRequest {
  origin: string | URL;
  path: string;
  /** Names and values in turn; in undici 5, the header's text. */
  headers: unknown[] | string;
  addHeader: (name: string, value: string) => unknown;
}

const HOST = /^((?:\*\.)?[\w-]+(?:\.[\w-]+)*|\[[\da-f:.]+\])(?::(\d{1,5}))?$/i;

/** A proxy is given this as the path, and passes the headers on. */
const WHOLE_URL = /^https?:\/\//i;

const TRACEPARENT = /^[\da-f]{2}-([\da-f]{32})-[\da-f]{16}-([\da-f]{2})/;
/** W3C Trace Context allows 32 members, of up to 256 characters for a key and 256 for a value. */
const TRACESTATE = /^[\t -~]{1,16500}$/;
/** The flag that says that the trace's id is random. Flags that are not defined must be cleared. */
const RANDOM_ID = 2;

/** What a request's headers said of its trace, beyond the ids that its lines have. */
const traces = new WeakMap<Unit, { id: string; random: number; state: string }>();

export const readHost: read.Reader<HostTest> = (value, path) => {
  if (value instanceof RegExp) {
    return (name, port) => name.search(value) >= 0 || `${name}:${port}`.search(value) >= 0;
  }
  const [, host, wanted] = (typeof value === 'string' && HOST.exec(value.toLowerCase())) || [];
  if (!host)
    read.refuse(path, "a host such as 'api', 'api:8080' or '*.internal', or a RegExp", value);
  return (name, port) =>
    (host.startsWith('*') ? name.endsWith(host.slice(1)) : name === host) &&
    (wanted === undefined || wanted === port);
};

export function propagate(hooks: Hooks, isListed: HostTest): void {
  watchUnits(hooks, { opened: noteTrace, ended: () => undefined });
  hooks.listen<{ request: UndiciRequest }>('undici:request:create', ({ request }) => {
    const url = WHOLE_URL.test(request.path) ? request.path : String(request.origin);
    if (!currentScope() || !isListed(...hostOf(url))) return;
    for (const [name, value] of headersToSend((name) => placeOf(request, name) >= 0)) {
      request.addHeader(name, value);
      yieldTo(request, name);
    }
  });

  // Node calls this when the headers are final, so what the application or a tracer sets is seen.
  // Its channel for new requests comes before that, and Node 20 lacks it.
  hooks.before<ClientRequest>(ClientRequest.prototype, '_implicitHeader', (request) => {
    if (!currentScope() || request.headersSent || !isListed(...targetOf(request))) return;
    for (const [name, value] of headersToSend((name) => request.hasHeader(name))) {
      request.setHeader(name, value);
    }
  });
}

function headersToSend(has: (name: string) => boolean): [name: string, value: string][] {
  const scope = currentScope();
  if (scope?.within) return [];
  const { request_id, trace_id, span_id, trace_flags = '01' } = currentIds();
  const headers: [string, string][] = [];
  if (request_id !== undefined && !has('x-request-id')) {
    headers.push(['x-request-id', String(request_id)]);
  }
  const ids = `${trace_id}-${span_id}`;
  if (has('traceparent') || !/^[\da-f]{32}-[\da-f]{16}-0[01]$/.test(`${ids}-${trace_flags}`)) {
    return headers;
  }
  const arrived = scope?.unit && traces.get(scope.unit);
  const { random = 0, state = '' } = arrived && arrived.id === trace_id ? arrived : {};
  headers.push(['traceparent', `00-${ids}-0${Number(trace_flags) | random}`]);
  if (state && !has('tracestate')) headers.push(['tracestate', state]);
  return headers;
}

/** A task has the trace of the work that starts it. */
function noteTrace(unit: Unit): void {
  const { traceparent, tracestate } = unit.traffic?.headers ?? {};
  const parent = unit.traffic ? undefined : currentScope()?.unit;
  const [, id, flags = ''] = TRACEPARENT.exec(String(traceparent)) ?? [];
  const state = typeof tracestate === 'string' && TRACESTATE.test(tracestate) ? tracestate : '';
  const trace = id
    ? { id, random: parseInt(flags, 16) & RANDOM_ID, state }
    : parent && traces.get(parent);
  if (trace) traces.set(unit, trace);
}

function hostOf(url: string): [name: string, port: string] {
  if (!URL.canParse(url)) return ['', ''];
  const { hostname, port, protocol } = new URL(url);
  return [hostname, port || (protocol === 'https:' ? '443' : '80')];
}

function targetOf(request: ClientRequest): [name: string, port: string] {
  if (WHOLE_URL.test(request.path)) return hostOf(request.path);
  const name = (request.host.includes(':') ? `[${request.host}]` : request.host).toLowerCase();
  // Only the Host header has the port, and the application may have set that to anything.
  const [named, port] = hostOf(`${request.protocol}//${String(request.getHeader('host'))}`);
  return [name, named === name ? port : ''];
}

function placeOf({ headers }: UndiciRequest, name: string): number {
  if (typeof headers === 'string') return `\n${headers.toLowerCase()}`.indexOf(`\n${name}:`);
  return headers.findIndex((text, at) => at % 2 === 0 && String(text).toLowerCase() === name);
}

/** A tracer that listens after us adds its header regardless, and two would both be invalid. */
function yieldTo(request: UndiciRequest, ours: string): void {
  const { addHeader } = request;
  request.addHeader = (name, value) => {
    safely(() => {
      const place = name.toLowerCase() === ours ? placeOf(request, ours) : -1;
      if (place >= 0 && Array.isArray(request.headers)) request.headers.splice(place, 2);
    });
    return addHeader.call(request, name, value);
  };
}

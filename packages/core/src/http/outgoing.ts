// Counts and times outgoing HTTP calls. Only a call's start runs in the caller's context: a kept-alive
// socket reports the rest in that of whoever opened it. So the unit is noted at the start.
import { unsubscribe } from 'node:diagnostics_channel';
import { errorMonitor } from 'node:events';
import type { ClientRequest, IncomingMessage } from 'node:http';
import type { Call } from '../context/calls.js';
import { currentScope } from '../context/scope.js';
import { callsOf } from '../context/unit.js';
import { shared } from '../model/shared.js';
import { attempt } from '../runtime/faults.js';
import { Hooks } from '../runtime/hooks.js';

interface UndiciRequest {
  method: string;
  origin: string | URL;
  path: string;
  /** Names and values in turn; in undici 5, the header's text. */
  headers: string[] | string;
}

type Answer = { request: object; response: IncomingMessage };

/** How `instrument()` looks more closely at each call. */
export interface HttpWatcher {
  answered(call: Call, request: object, response: object): void;
  /** For a call that ends before its response does. */
  failed(request: object, error: unknown): boolean;
}

const outgoing = shared('outgoing', () => ({
  /** Every copy of core marks here the calls that it has seen, so that each counts once. */
  calls: new WeakMap<object, undefined>(),
  /** Those of `outgoing: true` in an older copy. */
  listeners: [] as [channel: string, listener: () => void][],
  hooks: undefined as Hooks | undefined,
  watcher: undefined as HttpWatcher | undefined,
}));

const open = new WeakMap<object, Call>();

/** For the setting `outgoing`. */
export function captureOutgoing(on: boolean): void {
  if (on && !outgoing.hooks) timeOutgoing((outgoing.hooks = new Hooks()));
  if (on) return;
  for (const [channel, listener] of outgoing.listeners.splice(0)) unsubscribe(channel, listener);
  outgoing.hooks?.undo();
  outgoing.hooks = undefined;
}

export function timeOutgoing(hooks: Hooks, watcher?: HttpWatcher): void {
  if (watcher) {
    outgoing.watcher = watcher;
    hooks.onUndo(() => (outgoing.watcher = undefined));
  }
  hooks.listen<{ request: UndiciRequest }>('undici:request:create', ({ request }) =>
    begin(request, () => [
      String(request.origin).replace(/\/$/, ''),
      request.path,
      String(request.headers),
    ]),
  );
  hooks.listen('undici:request:headers', answered);
  hooks.listen<Answer>('undici:request:trailers', ({ request }) => end(request, true));
  hooks.listen<{ request: object; error: unknown }>('undici:request:error', ({ request, error }) =>
    end(request, false, error),
  );

  // Node 20 lacks `created`. Its `start` comes when the request has a socket and has been written.
  hooks.listen('http.client.request.created', beginHttp);
  hooks.listen('http.client.request.start', beginHttp);
  hooks.listen<Answer>('http.client.response.finish', (message) => {
    if (answered(message))
      message.response.prependListener('end', () => end(message.request, true));
  });
}

/** Returns whether the call is new, and counts. */
function begin(
  request: { method: string },
  describe: () => [origin: string, path: string, headers: string],
): boolean {
  if (outgoing.calls.has(request)) return false;
  outgoing.calls.set(request, undefined);
  const calls = callsOf(currentScope());
  if (!calls) return false;
  const [origin, path, headers] = describe();
  if (isTelemetry(path, headers)) return false;
  open.set(request, calls.open('http', `${request.method} ${placeOf(origin, path)}`));
  return true;
}

function beginHttp({ request }: { request: ClientRequest }): void {
  const counts = begin(request, () => {
    const headers = request.getHeaders();
    return [headers.host ?? request.host, request.path, String(Object.entries(headers))];
  });
  if (!counts) return;
  // Unlike a listener for `error`, the monitor leaves an unhandled error unhandled.
  request.prependListener(errorMonitor, (error) => end(request, false, error));
  request.prependListener('close', () => {
    const { res, upgradeOrConnect } = request as { res?: IncomingMessage; upgradeOrConnect?: true };
    end(request, !!(res?.complete || upgradeOrConnect));
  });
}

function answered({ request, response }: Answer): boolean {
  const call = open.get(request);
  if (!call) return false;
  call.answer(response.statusCode);
  outgoing.watcher?.answered(call, request, response);
  return true;
}

function end(request: object, complete: boolean, error?: unknown): void {
  attempt('timing an HTTP call', () => {
    open.get(request)?.end(!complete && (outgoing.watcher?.failed(request, error) ?? true));
    open.delete(request);
  });
}

const OTEL = Symbol.for('opentelemetry.js.api.1');
const UNTRACED = Symbol.for('OpenTelemetry SDK Context Key SUPPRESS_TRACING');
type Otel = { [OTEL]?: { context?: { active(): { getValue(key: symbol): unknown } } } };
const EXPORTERS =
  /OTel-OTLP-Exporter|datadog-meta-lang|apm-agent-nodejs|NewRelic-NodeAgent|x-sentry-auth|[?&]sentry_key=/i;

/** An exporter sends its batch in the context of whichever request filled it, or set its timer. */
function isTelemetry(path: string, headers: string): boolean {
  const untraced = (globalThis as Otel)[OTEL]?.context?.active().getValue(UNTRACED);
  return !!untraced || EXPORTERS.test(path + headers);
}

/** Up to four words, or a version. Any other segment of a path is taken for a value. */
const WORDS =
  /^(?:[._$]?[A-Za-z][a-z]{0,19}(?:(?:[A-Z]|[._:-][A-Za-z])[a-z]{1,19}){0,3}|v\d[\w.]{0,8}|oauth2)?$/;
/** Six consonants in a row suggest a token, not a word. */
const RANDOM = /[b-df-hj-np-tv-xz]{6}/;

/** The host and the path, without credentials, query or ids. A proxy is given a whole URL as the path. */
function placeOf(origin: string, path: string): string {
  const whole = /^https?:\/\//i.test(path) ? path : origin + path.replace(/^(?!\/)/, '/');
  const [place = ''] = whole.slice(0, 1000).split(/[?#]/, 1);
  const [host = '', ...segments] = place.replace(/^\w+:\/\//, '').split('/');
  const shape = segments
    .slice(0, 12)
    .map((segment) => (WORDS.test(segment) && !RANDOM.test(segment) ? segment : ':id'));
  return [host.slice(host.lastIndexOf('@') + 1), ...shape].join('/');
}

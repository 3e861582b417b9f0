// Counts and times outgoing HTTP calls. Only a call's start runs in the caller's context: a kept-alive
// socket reports the rest in that of whoever opened it. So the unit is noted at the start.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { errorMonitor } from 'node:events';
import type { ClientRequest, IncomingMessage } from 'node:http';
import { callsOf } from '../context/calls.js';
import { currentScope } from '../context/scope.js';
import { shared } from '../model/shared.js';

type Subscription = [channel: string, listener: (message: unknown) => void];
type Stop = ((failed?: boolean) => void) & { status?: number | undefined };

interface UndiciRequest {
  method: string;
  origin: string | URL;
  path: string;
  /** Names and values in turn; in undici 5, the header's text. */
  headers: string[] | string;
}

const outgoing = shared('outgoing', () => ({
  /** What stops each call's clock: undefined once it is over, or if it belongs to nothing. */
  calls: new WeakMap<object, Stop | undefined>(),
  /** Those of `outgoing: true`. */
  listeners: [] as Subscription[],
}));

const CHANNELS: Record<string, (message: never) => void> = {
  'undici:request:create': ({ request }: { request: UndiciRequest }) =>
    begin(request, () => [
      String(request.origin).replace(/\/$/, ''),
      request.path,
      String(request.headers),
    ]),
  'undici:request:headers': answered,
  'undici:request:trailers': ({ request }: { request: object }) => end(request, false),
  'undici:request:error': ({ request }: { request: object }) => end(request, true),

  // Node 20 lacks `created`. Its `start` comes when the request has a socket and has been written.
  'http.client.request.created': beginHttp,
  'http.client.request.start': beginHttp,
  'http.client.response.finish': (message: { request: object; response: IncomingMessage }) => {
    if (!answered(message)) return;
    message.response.prependListener('end', () => end(message.request, false));
  },
};

/** For the setting `outgoing`. Any other user keeps `listeners` of its own; a call counts once. */
export function captureOutgoing(on: boolean, listeners: Subscription[] = outgoing.listeners): void {
  if (!on) {
    for (const [channel, listener] of listeners.splice(0)) unsubscribe(channel, listener);
  } else if (listeners.length === 0) {
    for (const [channel, handle] of Object.entries(CHANNELS)) {
      const listener = (message: unknown): void => {
        try {
          handle(message as never);
        } catch {
          // Anyone may publish anything, and Node would turn a throw into an uncaught exception.
        }
      };
      listeners.push([channel, listener]);
      subscribe(channel, listener);
    }
  }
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
  if (isTelemetry(headers)) return false;
  const over = calls.start('http', `${request.method} ${placeOf(origin, path)}`);
  const stop: Stop = (failed) => over(failed || (stop.status ?? 0) >= 400, stop.status);
  outgoing.calls.set(request, stop);
  return true;
}

function beginHttp({ request }: { request: ClientRequest }): void {
  const counts = begin(request, () => {
    const headers = request.getHeaders();
    return [headers.host ?? request.host, request.path, String(Object.entries(headers))];
  });
  if (!counts) return;
  const failed = (): void => end(request, true);
  // Unlike a listener for `error`, the monitor leaves an unhandled error unhandled.
  request.prependListener(errorMonitor, failed);
  request.prependListener('close', () => {
    const { res, upgradeOrConnect } = request as { res?: IncomingMessage; upgradeOrConnect?: true };
    end(request, !res?.complete && !upgradeOrConnect);
  });
}

function answered(message: {
  request: object;
  response: { statusCode?: number | undefined };
}): boolean {
  const stop = outgoing.calls.get(message.request);
  if (stop) stop.status = message.response.statusCode;
  return stop !== undefined;
}

function end(request: object, failed: boolean): void {
  outgoing.calls.get(request)?.(failed);
  outgoing.calls.set(request, undefined);
}

const OTEL = Symbol.for('opentelemetry.js.api.1');
const UNTRACED = Symbol.for('OpenTelemetry SDK Context Key SUPPRESS_TRACING');
type Otel = { [OTEL]?: { context?: { active(): { getValue(key: symbol): unknown } } } };
const EXPORTERS =
  /OTel-OTLP-Exporter|datadog-meta-lang|apm-agent-nodejs|NewRelic-NodeAgent|x-sentry-auth/i;

/** An exporter sends its batch in the context of whichever request filled it, or set its timer. */
function isTelemetry(headers: string): boolean {
  return (
    EXPORTERS.test(headers) || !!(globalThis as Otel)[OTEL]?.context?.active().getValue(UNTRACED)
  );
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

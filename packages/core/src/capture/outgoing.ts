// Counts and times outgoing HTTP calls. Only a call's start runs in the caller's context: a kept-alive
// socket reports the rest in that of whoever opened it. So the unit is noted at the start.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { type EventEmitter, errorMonitor } from 'node:events';
import { currentScope } from '../context/scope.js';
import { type Unit, addToTotal } from '../context/unit.js';
import { shared } from '../model/shared.js';
import { monotonicNow } from '../runtime/clock.js';

interface Call {
  /** Undefined once the call is over, and for a call that belongs to nothing. */
  unit: Unit | undefined;
  /** The time that is already in the total ends here. */
  since: number;
}

type Listener = (message: unknown) => void;
type Message = { request: EventEmitter; response: EventEmitter };

const outgoing = shared('outgoing', () => ({
  calls: new WeakMap<object, Call>(),
  listeners: [] as [channel: string, listener: Listener][],
}));

const CHANNELS: Record<string, (message: Message) => void> = {
  'undici:request:create': ({ request }) => begin(request),
  // A caller that ignores the body may be done before the body is.
  'undici:request:headers': ({ request }) => addTime(request),
  'undici:request:trailers': ({ request }) => end(request),
  'undici:request:error': ({ request }) => end(request),

  // Node 20 lacks `created`. Its `start` comes when the request has a socket and has been written.
  'http.client.request.created': beginHttp,
  'http.client.request.start': beginHttp,
  'http.client.response.finish': ({ request, response }) => {
    if (addTime(request)) response.prependListener('end', () => end(request));
  },
};

export function captureOutgoing(on: boolean): void {
  const { listeners } = outgoing;
  if (!on) {
    for (const [channel, listener] of listeners.splice(0)) unsubscribe(channel, listener);
  } else if (listeners.length === 0) {
    for (const [channel, handle] of Object.entries(CHANNELS)) {
      const listener: Listener = (message) => {
        try {
          handle(message as Message);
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
function begin(request: object): boolean {
  if (outgoing.calls.has(request)) return false;
  const scope = currentScope();
  // A handler that ships a line is not part of the work that logged it.
  const unit = scope?.within ? undefined : scope?.unit;
  outgoing.calls.set(request, { unit, since: monotonicNow() });
  if (!unit) return false;
  addToTotal(unit, 'http_ms', 0);
  addToTotal(unit, 'http_count', 1);
  return true;
}

function beginHttp({ request }: Message): void {
  if (!begin(request)) return;
  const over = (): void => end(request);
  // Unlike a listener for `error`, the monitor leaves an unhandled error unhandled.
  request.prependListener(errorMonitor, over).prependListener('close', over);
}

function addTime(request: object): Call | undefined {
  const call = outgoing.calls.get(request);
  if (!call?.unit) return undefined;
  const now = monotonicNow();
  addToTotal(call.unit, 'http_ms', now - call.since);
  call.since = now;
  return call;
}

function end(request: object): void {
  const call = addTime(request);
  if (call) call.unit = undefined;
}

// Counts and times outgoing HTTP calls. Only a call's start runs in the caller's context: a kept-alive
// socket reports the rest in that of whoever opened it. So the unit is noted at the start.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { type EventEmitter, errorMonitor } from 'node:events';
import { currentScope } from '../context/scope.js';
import { totalsOf } from '../context/unit.js';
import { shared } from '../model/shared.js';

type Listener = (message: unknown) => void;
type Message = { request: EventEmitter; response: EventEmitter };

const outgoing = shared('outgoing', () => ({
  /** What stops each call's clock: undefined once it is over, or if it belongs to nothing. */
  calls: new WeakMap<object, (() => void) | undefined>(),
  listeners: [] as [channel: string, listener: Listener][],
}));

const CHANNELS: Record<string, (message: Message) => void> = {
  'undici:request:create': ({ request }) => begin(request),
  'undici:request:trailers': ({ request }) => end(request),
  'undici:request:error': ({ request }) => end(request),

  // Node 20 lacks `created`. Its `start` comes when the request has a socket and has been written.
  'http.client.request.created': beginHttp,
  'http.client.request.start': beginHttp,
  'http.client.response.finish': ({ request, response }) => {
    if (outgoing.calls.get(request)) response.prependListener('end', () => end(request));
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
  const stop = totalsOf(scope?.within ? undefined : scope?.unit)?.time('http');
  outgoing.calls.set(request, stop);
  return stop !== undefined;
}

function beginHttp({ request }: Message): void {
  if (!begin(request)) return;
  const over = (): void => end(request);
  // Unlike a listener for `error`, the monitor leaves an unhandled error unhandled.
  request.prependListener(errorMonitor, over).prependListener('close', over);
}

function end(request: object): void {
  outgoing.calls.get(request)?.();
  outgoing.calls.set(request, undefined);
}

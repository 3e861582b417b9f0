// Core times HTTP calls. This stops a call's clock while nobody reads its body, and tells a call
// that was cancelled from one that failed.
import type { ClientRequest } from 'node:http';
import type { Readable } from 'node:stream';
import { setImmediate } from 'node:timers';
import { type Call, type Hooks, timeOutgoing } from '@canonlog/core/internal';
import { safely } from './calls.js';

interface Failure {
  name?: unknown;
  code?: unknown;
  message?: unknown;
  cause?: Failure;
}

const CANCELLED = new Set<unknown>(['ABORT_ERR', 'UND_ERR_ABORTED', 'ERR_CANCELED', 'ERR_ABORTED']);
const TIMEOUT = /time(?:d[ _]?)?out/i;

/** The calls whose body nobody is reading, and those whose socket has timed out. */
const unread = new WeakSet<object>();
const timedOut = new WeakSet<object>();

export function http(hooks: Hooks): void {
  timeOutgoing(hooks, {
    answered(call, request, response) {
      call.pause();
      // The caller gets the response, and has its chance to read, before the next turn.
      setImmediate(safely, () => followReader(call, request, bodyOf(request, response)));
    },
    failed,
  });
  hooks.listen<{ request: ClientRequest }>('http.client.request.start', ({ request }) => {
    request.prependListener('timeout', () => safely(() => timedOut.add(request)));
  });
}

/** undici keeps the stream in the call's handler. Behind an interceptor it is out of reach. */
function bodyOf(request: object, response: object): Readable | undefined {
  const key = Object.getOwnPropertySymbols(request).find((each) => each.description === 'handler');
  const handler = key && (Reflect.get(request, key) as { body?: unknown; res?: unknown } | null);
  return [response, handler?.res, handler?.body].find(
    (stream): stream is Readable => (stream as Readable | undefined)?.readableFlowing !== undefined,
  );
}

function followReader(call: Call, request: object, body: Readable | undefined): void {
  if (!body) call.run();
  if (!body || body.readableEnded) return;
  const update = (reading = isRead(body)): void => {
    // node:http drains the body of a call that is destroyed, which is not the caller's reading.
    if (reading && !(request as Partial<ClientRequest>).destroyed) {
      unread.delete(request);
      call.run();
    } else {
      unread.add(request);
      call.pause();
    }
  };
  body.on('pause', () => safely(update)).on('resume', () => safely(update));
  body.on('newListener', (event) => event === 'readable' && safely(() => update(true)));
  update();
}

function isRead(body: Readable): boolean {
  return body.readableFlowing === true || body.listenerCount('readable') > 0;
}

/** A timeout is a failure, though it too aborts the call. */
function failed(request: object, error: unknown): boolean {
  if (unread.has(request)) return false;
  const { socket } = request as Partial<ClientRequest>;
  const failure = (socket?.errored ?? error ?? {}) as Failure;
  const words = [failure, failure.cause].flatMap((each) => [each?.name, each?.message]);
  if (timedOut.has(request) || TIMEOUT.test(words.filter(isText).join())) return true;
  // node:http reports a hang-up whichever side it was that closed the socket.
  if ('socket' in request && !socket?.errored && (!error || failure.code === 'ECONNRESET')) {
    return !!socket?.readableEnded;
  }
  // An error of the network has a code. The reason that a caller gives for aborting seldom has.
  return isText(failure.code) && !CANCELLED.has(failure.code);
}

function isText(value: unknown): value is string {
  return typeof value === 'string';
}

import type { EventEmitter } from 'node:events';
import { openGateTo } from '../config/store.js';
import { type Scope, childScope, currentScope, runIn } from '../context/scope.js';
import type { LogEvent } from '../model/event.js';
import { RANK, type Threshold } from '../model/level.js';
import * as read from '../model/options.js';

const readServer: read.Reader<EventEmitter> = (value, path) =>
  read.isRecord(value) && typeof value.emit === 'function'
    ? (value as unknown as EventEmitter)
    : read.refuse(path, "a server of Node's, such as app.getHttpServer()", value);

/**
 * Runs `work` and returns the events that it logged, which no handler then sees. Other tests that
 * run at the same time are not captured. A server's requests are, if it began to listen in `work`
 * or is given as `server`. `work` is given the same list, to wait on as it fills.
 */
export async function capture(
  work: (events: readonly LogEvent[]) => unknown,
  options?: { level?: Threshold | undefined; server?: EventEmitter | undefined },
): Promise<LogEvent[]> {
  const readOptions = read.options({ level: read.threshold, server: readServer });
  const { level, server } = readOptions(options, 'capture()');
  const events: LogEvent[] = [];
  const scope = childScope(currentScope());
  scope.capture = { events, open: true };
  if (level) openGateTo((scope.rank = RANK[level]));
  const stop = server && captureRequests(server, scope);
  try {
    // Awaited inside the scope, because a thenable such as supertest's starts only then.
    await runIn(scope, async () => await work(events));
  } finally {
    // Work that outlives the test goes back to the handlers, and is not lost.
    scope.capture.open = false;
    stop?.();
  }
  return events;
}

/** A server that already listens starts its requests in the scope where it began to. */
function captureRequests(server: EventEmitter, { capture: into, rank }: Scope): () => void {
  const emit = Reflect.get(server, 'emit');
  const capturing: typeof emit = (event, ...args: unknown[]) => {
    const send = (): boolean => emit.call(server, event, ...args);
    if (!into?.open || (event !== 'request' && event !== 'upgrade')) return send();
    const scope = childScope(currentScope());
    return runIn(Object.assign(scope, { capture: into, rank: rank ?? scope.rank }), send);
  };
  server.emit = capturing;
  return () => {
    if (server.emit === capturing) server.emit = emit;
  };
}

// The helpers of `hono/streaming` catch what their callback throws, and end the stream as if all were
// well. All that shows is their last step before they close it: they print the error, or with an
// `onError` of the application's they send its message as an event.
import { log } from '@canonlog/core';
import { currentScope, hooksOf, shared } from '@canonlog/core/internal';
import { SSEStreamingApi } from 'hono/streaming';
import { StreamingApi } from 'hono/utils/stream';

/** What `console.error` was given a moment ago, with no `await` since. */
const printed = shared('hono.printed', (): { error?: unknown; scope?: unknown } => ({}));

/** The message of a stream's last event, if that was an error. */
const lastErrors = new WeakMap<object, unknown>();

export function watchStreams(): void {
  const hooks = hooksOf('hono');
  const need = { package: 'hono', lacks: "the errors of its streams' callbacks" };
  hooks.before(console, 'error', notePrinted);
  hooks.before(SSEStreamingApi.prototype, 'writeSSE', noteEvent, need);
  hooks.before(StreamingApi.prototype, 'close', failIfBroken, need);
}

function notePrinted(_console: unknown, args: unknown[]): void {
  if (args.length !== 1) return;
  printed.error = args[0];
  printed.scope = currentScope();
  queueMicrotask(() => (printed.error = printed.scope = undefined));
}

function noteEvent(stream: object, [message]: unknown[]): void {
  const { event, data } = message as { event?: string; data?: unknown };
  lastErrors.set(stream, event === 'error' && typeof data === 'string' ? data : undefined);
}

function failIfBroken(stream: StreamingApi): void {
  const scope = currentScope();
  if (stream.aborted || !scope?.unit) return;
  if (printed.scope === scope) log.fail(printed.error);
  // An `onError` that calls `log.fail` has the error itself, so this one is not declared beside it.
  else if (lastErrors.get(stream)) scope.unit.fail(new Error(lastErrors.get(stream) as string));
}

// Core reads a GraphQL request's operation and its errors as the client sees them. This adds what
// only the server knows: the resolver, and the error as it was thrown.
import type { RecordedRequest } from '@canonlog/core';
import { currentScope } from '@canonlog/core/internal';
import { carry } from './carried-errors.js';
import type { Choice } from './choice.js';
import { type Consumer, NO_CHOICE, handlerOf } from './handlers.js';

type Request = Pick<RecordedRequest, 'annotate' | 'prefer' | 'fail' | 'carries' | 'noteUser'>;

/** What the first resolver of each request chose. */
const choices = new WeakMap<Request, Choice | undefined>();

/** The application decides what a resolver's context holds, so the request may not be in it. */
export function currentRequest(): Request | undefined {
  const unit = currentScope()?.unit as (Request & { work?: { kind?: string } }) | undefined;
  return unit?.work?.kind === 'request' ? unit : undefined;
}

export function noteResolver(
  consumer: Consumer,
  args: unknown[],
  instance: object,
  method: () => unknown,
): void {
  // Only the operation's own fields count, and not those within them.
  const isNested = (args[3] as { path?: { prev?: unknown } } | undefined)?.path?.prev;
  const recorded = isNested ? undefined : currentRequest();
  if (!recorded) return;
  const { names, choice } = handlerOf(consumer, instance, method);
  recorded.noteUser();
  if (!choices.has(recorded)) {
    choices.set(recorded, choice);
    recorded.annotate(names);
    recorded.prefer(choice ?? NO_CHOICE);
  } else if (choices.get(recorded) !== choice) {
    // Asking for a skipped field as well must not hide the rest of an operation.
    recorded.prefer(NO_CHOICE);
  }
}

export function noteResolverError(error: unknown): void {
  carry(currentRequest(), error);
}

// Core reads a GraphQL request's operation and its errors as the client sees them. This adds what
// only the server knows: the resolver, and the error as it was thrown.
import type { RecordedRequest } from '@canonlog/core';
import { attempt, currentScope } from '@canonlog/core/internal';
import type { ExecutionContext } from '@nestjs/common';
import { carry } from './carried-errors.js';
import { markAsApolloPlugin } from './internals.js';
import { type Choice, choiceOf } from './logging-decorator.js';

interface ApolloError {
  /** Only an error from a resolver has one. */
  path?: unknown;
  originalError?: unknown;
}

type Request = Pick<RecordedRequest, 'annotate' | 'prefer' | 'fail' | 'carries' | 'noteUser'>;

/** What the first resolver of each request chose. */
const choices = new WeakMap<Request, Choice | undefined>();

/** The application decides what a resolver's context holds, so the request may not be in it. */
export function currentRequest(): Request | undefined {
  const unit = currentScope()?.unit as (Request & { work?: { kind?: string } }) | undefined;
  return unit?.work?.kind === 'request' ? unit : undefined;
}

export function noteResolver(context: ExecutionContext): void {
  const recorded = currentRequest();
  if (!recorded) return;
  const [type, handler] = [context.getClass(), context.getHandler()];
  const choice = choiceOf(type, handler);
  if (!choices.has(recorded)) {
    choices.set(recorded, choice);
    recorded.annotate({ controller: type.name, action: handler.name });
    recorded.prefer(choice ?? {});
  } else if (choices.get(recorded) !== choice) {
    // Asking for a skipped field as well must not hide the rest of an operation.
    recorded.prefer({});
  }
}

export function noteResolverError(error: unknown): void {
  carry(currentRequest(), error);
}

/** Field resolvers pass by Nest's filters, but Apollo tells its plugins of every error. */
export class ApolloErrors {
  async requestDidStart(): Promise<object> {
    return {
      async didEncounterErrors({ errors }: { errors: ApolloError[] }) {
        attempt('noting an error', () => {
          const thrown = errors.find(({ path }) => path)?.originalError;
          if (thrown) currentRequest()?.fail(thrown);
        });
      },
    };
  }
}

markAsApolloPlugin(ApolloErrors);

import { attempt } from '@canonlog/core/internal';
import { currentRequest } from './graphql.js';
import { markAsApolloPlugin } from './internals.js';

interface ApolloError {
  /** Only an error from a resolver has one. */
  path?: unknown;
  originalError?: unknown;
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

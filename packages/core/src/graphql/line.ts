// What a GraphQL response says of its request's outcome.
import type { RawFields } from '../model/event.js';
import { isPlain } from '../model/kinds.js';
import type { GraphQLRequest } from './request.js';
import { type BodyEnds, responseErrors } from './response.js';

const MOST_SHOWN = 10;

/** How an operation went, which its status does not show. */
export interface OperationResult {
  /** For the line. */
  readonly graphql?: object;
  readonly rpc?: object;
  /** The first error in the response. */
  readonly error: object | undefined;
  /** Whether one of those is the server's fault. */
  readonly serverFault: boolean;
  /** Whether the operation failed, even if that is the client's fault. */
  readonly failed?: boolean;
}

export function graphQLResult(
  { operations, batch }: GraphQLRequest,
  body: BodyEnds,
  encoding: unknown,
): OperationResult {
  const errors = responseErrors(body, encoding);
  const shown = errors.slice(0, MOST_SHOWN).map(summary);
  const graphql = {
    ...(batch ? { type: 'batch', operations: operations.slice(0, MOST_SHOWN) } : operations[0]),
    ...(errors.length > 0 && { error_count: errors.length, errors: shown }),
  };
  return {
    graphql,
    error: shown[0] && { type: 'GraphQLError', message: shown[0].message, code: shown[0].code },
    serverFault: errors.some(isServerFault),
  };
}

function summary({ message, path, extensions }: RawFields): RawFields {
  const code = isPlain(extensions) ? extensions.code : undefined;
  return { message, code, path: Array.isArray(path) ? path.join('.') : undefined };
}

/** A resolver's error has a path. One that the application meant for the client has a code too. */
function isServerFault(error: RawFields): boolean {
  const { code, path } = summary(error);
  // Nest has codes for a few statuses only, and calls the others internal.
  const status = isPlain(error.extensions) ? error.extensions.status : undefined;
  if (typeof status === 'number' && status < 500) return false;
  return code === undefined ? path !== undefined : code === 'INTERNAL_SERVER_ERROR';
}

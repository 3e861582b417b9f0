// Adds a GraphQL request's operation and errors to its line.
import type { RawFields } from '../model/event.js';
import type { Level } from '../model/level.js';
import { attempt } from '../runtime/faults.js';
import { isPlain } from '../model/kinds.js';
import type { Rules } from '../secrets/rules.js';
import { TRUNCATED } from '../model/text.js';
import { MOST_PARSED, mayHoldGraphQL, parseJson, readGraphQL } from './request.js';
import { type BodyEnds, type Chunk, responseErrors } from './response.js';
import { rulesFor } from './secrets.js';

const MOST_SHOWN = 10;

type Params = Parameters<typeof mayHoldGraphQL>[0];

/** What GraphQL changes about a request's line. */
export interface GraphQLResult {
  /** The field `graphql`. */
  readonly summary: object;
  /** The result's first error, for a request that has none of its own. */
  readonly error: object | undefined;
  /** `error` if the server is at fault, and `warning` for other errors. */
  readonly level: Level | undefined;
  /** These hide the request's secrets. */
  readonly rules: Rules;
}

export function holdsGraphQL(params: Params): boolean {
  try {
    return mayHoldGraphQL(params);
  } catch {
    return false;
  }
}

/** Undefined unless the request was GraphQL. `threw` says that it has an error of its own. */
export function readOperation(
  params: Params,
  url: string,
  response: { body: BodyEnds; encoding: unknown; status: number; threw: boolean },
  rules: Rules,
): GraphQLResult | undefined {
  const request = attempt('reading a GraphQL request', () => readGraphQL(params, url, rules));
  if (!request) return undefined;
  const errors = responseErrors(response.body, response.encoding);
  const shown = errors.slice(0, MOST_SHOWN).map(summary);
  const { operations, batch } = request;
  // An error that never became a result, such as a guard's, is left to the status.
  const faulty = errors.length > 0 ? errors.some(isServerFault) : response.threw;
  return {
    summary: {
      ...(batch ? { type: 'batch', operations: operations.slice(0, MOST_SHOWN) } : operations[0]),
      ...(errors.length > 0 && { error_count: errors.length, errors: shown }),
    },
    error: shown[0] && { type: 'GraphQLError', message: shown[0].message, code: shown[0].code },
    level: faulty && response.status < 400 ? 'error' : shown[0] && 'warning',
    rules: rulesFor(request, rules),
  };
}

/** A request's body as it arrives. Many GraphQL servers read it themselves, and leave no parsed copy. */
export class RawBody {
  private readonly chunks: Chunk[] = [];
  private length = 0;

  add(chunk: Chunk): void {
    if ((this.length += chunk.length) <= MOST_PARSED) this.chunks.push(chunk);
  }

  /** The framework's own body if it has one, or else this. */
  or(body: unknown): unknown {
    const parsed = isPlain(body)
      ? Object.keys(body).length > 0
      : typeof body === 'string' || Array.isArray(body);
    if (parsed || this.length === 0) return body;
    // What cannot be read is not shown, but its errors still count.
    if (this.length > MOST_PARSED) return { query: TRUNCATED };
    const text = Buffer.concat(this.chunks.map((chunk) => Buffer.from(chunk))).toString();
    const json = parseJson(text);
    return typeof json === 'object' && json ? json : { query: text };
  }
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

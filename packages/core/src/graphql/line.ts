// Adds a GraphQL request's operation and errors to its line.
import type { RawFields } from '../model/event.js';
import type { Level } from '../model/level.js';
import { attempt } from '../runtime/faults.js';
import { isPlain } from '../values/kinds.js';
import type { Rules } from '../values/rules.js';
import { TRUNCATED } from '../values/text.js';
import type { Params, RawRequest, RawResponse } from '../http/framework.js';
import {
  MOST_PARSED,
  isGraphQLEndpoint,
  mayHoldGraphQL,
  parseJson,
  readGraphQL,
} from './request.js';
import { BodyEnds, type Chunk, responseErrors } from './response.js';
import { rulesFor } from './secrets.js';
import type { Outcome } from '../http/options.js';
import type { ResponseWatch } from '../http/response.js';

const MOST_SHOWN = 10;

/** What GraphQL changes about a request's line. */
export interface GraphQLFacts {
  readonly outcome: Outcome;
  readonly params: Params;
  readonly level: Level | undefined;
  readonly fields: object;
  /** These hide the request's secrets. */
  readonly rules: Rules;
}

/** For an ordinary request this keeps one reference, and looks at a few keys of its params. */
export class GraphQLWatch {
  private first: Chunk | undefined;
  private ends: BodyEnds | undefined;
  private received: Chunk[] | undefined;
  private receivedLength = 0;

  constructor(
    request: RawRequest,
    private readonly response: RawResponse,
    private readonly url: string,
    private readonly watch: ResponseWatch,
    private readonly frameworkParams: () => Params,
  ) {
    watch.onBody = this.keep.bind(this);
    if (request.method === 'POST' && isGraphQLEndpoint(url)) this.overhear(request);
  }

  /** Undefined unless the request was GraphQL. */
  finish(given: Params, outcome: Outcome, rules: Rules): GraphQLFacts | undefined {
    const params = this.received ? this.withBody(given, this.received) : given;
    if (!holdsGraphQL(params)) return undefined;
    const request = attempt('reading a GraphQL request', () =>
      readGraphQL(params, this.url, rules),
    );
    if (!request) return undefined;

    const errors = responseErrors(this.bodyEnds(), this.response.getHeader('content-encoding'));
    const shown = errors.slice(0, MOST_SHOWN).map(summary);
    const { operations, batch } = request;
    const graphql = {
      ...(batch ? { type: 'batch', operations: operations.slice(0, MOST_SHOWN) } : operations[0]),
      ...(errors.length > 0 && { error_count: errors.length, errors: shown }),
    };
    // An error that never became a result, such as a guard's, is left to the status.
    const faulty = errors.length > 0 ? errors.some(isServerFault) : !!outcome.error;
    const failed = faulty && outcome.status < 400;
    const error = shown[0] && {
      type: 'GraphQLError',
      message: shown[0].message,
      code: shown[0].code,
    };
    return {
      outcome: { ...outcome, error: outcome.error ?? error, failed: outcome.failed || failed },
      params,
      level: failed ? 'error' : errors.length > 0 ? 'warning' : undefined,
      fields: { graphql },
      rules: rulesFor(request, rules),
    };
  }

  private keep(chunk: Chunk): void {
    if (this.first === undefined) {
      this.first = chunk;
    } else if (this.ends || this.received || holdsGraphQL(this.frameworkParams())) {
      this.bodyEnds().add(chunk);
    } else {
      this.watch.onBody = this.first = undefined;
    }
  }

  private bodyEnds(): BodyEnds {
    if (!this.ends) {
      this.ends = new BodyEnds();
      this.ends.add(this.first ?? '');
      this.first = '';
    }
    return this.ends;
  }

  /** Many GraphQL servers read the body themselves. A listener for `data` would start the flow. */
  private overhear(request: RawRequest): void {
    const received: Chunk[] = (this.received = []);
    const emitter = request as { emit: (...args: unknown[]) => boolean };
    const { emit } = emitter;
    emitter.emit = (...args) => {
      const chunk = args[0] === 'data' ? (args[1] as Chunk | undefined) : undefined;
      if (chunk && (this.receivedLength += chunk.length) <= MOST_PARSED) received.push(chunk);
      return emit.apply(request, args);
    };
  }

  private withBody(params: Params, received: Chunk[]): Params {
    const { body } = params;
    const parsed = isPlain(body)
      ? Object.keys(body).length > 0
      : typeof body === 'string' || Array.isArray(body);
    if (parsed || this.receivedLength === 0) return params;
    // What cannot be read is not shown, but its errors still count.
    const text = Buffer.concat(received.map((chunk) => Buffer.from(chunk))).toString();
    const json = this.receivedLength <= MOST_PARSED ? parseJson(text) : undefined;
    const bare = this.receivedLength <= MOST_PARSED ? text : TRUNCATED;
    return { ...params, body: typeof json === 'object' && json ? json : { query: bare } };
  }
}

function holdsGraphQL(params: Params): boolean {
  try {
    return mayHoldGraphQL(params);
  } catch {
    return false;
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

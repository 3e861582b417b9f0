// A request as its unit sees it: its ids, its input and its outcome, as data.
import { activeConfig } from '../config/store.js';
import { type RpcCall, rpcCallIn, rpcResult } from '../graphql/json-rpc.js';
import { graphQLResult } from '../graphql/line.js';
import {
  type GraphQLRequest,
  isGraphQLEndpoint,
  mayHoldGraphQL,
  readGraphQL,
} from '../graphql/request.js';
import { withGraphQL } from '../graphql/secrets.js';
import type { RawFields } from '../model/event.js';
import { attempt } from '../runtime/faults.js';
import type { Sources } from '../secrets/known.js';
import type { Rules } from '../secrets/rules.js';
import { askUser, userInSession } from '../unit/user.js';
import type { End, Input, Verdict, Work } from '../unit/work.js';
import { AnswerBody, type SentBody, isParsed } from './bodies.js';
import { credentialInUrl, credentialsIn } from './credentials.js';
import type { Exchange } from './exchange.js';
import type { Params } from './framework.js';
import type { Loggers } from './loggers.js';
import { type CheckedOptions, REQUEST_FIELDS } from './options.js';
import { bytesSent, verdictOf } from './outcome.js';
import { mergeParams, parseQuery } from './params.js';
import { safePath } from './path.js';
import { errorInBody, mayExplain } from './response-body.js';
import {
  type Match,
  findRoute,
  isVague,
  namedRoute,
  pathOf,
  wildcardsOf,
  withoutWildcards,
} from './routes.js';

const GRAPHQL_QUERY = /[?&](?:query|extensions|documentId)\b/;

/** The route, and its params where the pattern is the application's and not the framework's. */
interface Routing {
  readonly route: string | undefined;
  readonly match: Match | undefined;
}

export class RequestWork implements Work {
  readonly kind = 'request';
  readonly reserved = REQUEST_FIELDS;
  readonly answer = new AnswerBody();
  sentBody: SentBody | undefined;

  private readonly path: string;
  private readonly ip: string | undefined;
  private named: string | undefined;
  private query: object | undefined;
  /** The last GraphQL that was read, and the body that it was read from. */
  private graphql: { body: unknown; request: GraphQLRequest | undefined } | undefined;
  /** What was read at the end, after which nothing changes. */
  private last: { routing: Routing; params: Params | undefined } | undefined;

  constructor(
    readonly traffic: Exchange,
    readonly loggers: Loggers,
    protected ownIds: RawFields,
  ) {
    this.path = pathOf(loggers.url);
    // A socket that has closed no longer has an address.
    this.ip = loggers.ip ?? traffic.ip;
  }

  get ids(): RawFields {
    return this.ownIds;
  }

  get options(): CheckedOptions {
    return this.loggers.options;
  }

  get context(): unknown {
    return this.loggers.context;
  }

  user(): unknown {
    const { loggers } = this;
    const { user = true } = loggers.options;
    if (user !== true) return user ? askUser(user, loggers.context) : undefined;
    return loggers.user() ?? userInSession(loggers.context, !!this.last);
  }

  nameRoute(pattern: string): void {
    this.named = pattern;
  }

  input(rules: Rules): Input {
    const { traffic, path, loggers } = this;
    const { route, match } = this.routing();
    const params = this.params();
    const isRead = !loggers.unreadable || match?.route !== undefined;
    const { shown, secrets } = safePath(path, route, isRead ? params : undefined, rules);
    const graphql = this.readGraphQL();
    return {
      name: path,
      heading: { method: traffic.method, path: shown, route },
      segments: secrets,
      secrets: credentialInUrl(traffic.headers, loggers.url),
      standIns: graphql?.standIns,
      params: () => this.chooseParams(params, route, rules),
      sources: () => withGraphQL(this.sources(params, rules), graphql),
    };
  }

  verdict(end: End): Verdict {
    const { traffic, path, answer } = this;
    const routing = this.routing();
    this.last = { routing, params: undefined };
    const [graphql, rpc] = [this.readGraphQL(), this.readRpc()];
    const explains = !end.errors?.first && this.isServerError();
    const encoding =
      graphql || rpc || explains ? traffic.responseHeader('content-encoding') : undefined;
    return verdictOf(traffic, end, {
      path,
      route: routing.route,
      operation: graphql
        ? graphQLResult(graphql, answer.ends(), encoding)
        : rpc && rpcResult(rpc, answer.ends(), encoding),
      bodyError: explains ? errorInBody(answer.ends(), encoding) : undefined,
    });
  }

  details(): RawFields {
    const { traffic, loggers } = this;
    const { headers } = traffic;
    const listed = loggers.options.headers?.filter((name) => Object.hasOwn(headers, name));
    return {
      ip: loggers.ip ?? this.ip,
      user_agent: headers['user-agent'],
      bytes: bytesSent(traffic),
      headers: listed?.length
        ? Object.fromEntries(listed.map((name) => [name, headers[name]]))
        : undefined,
    };
  }

  /** Whether the line may need more of the response than its first piece. */
  needsAnswer(): boolean {
    return this.isServerError() || !!(this.readGraphQL() ?? this.readRpc());
  }

  private routing(): Routing {
    const { named, path, loggers } = this;
    if (this.last) return this.last.routing;
    const route = named ?? loggers.route();
    const { routes } = loggers.options;
    let match: Match | undefined;
    if (named !== undefined) match = namedRoute(named, path);
    else if (routes && isVague(route, path)) match = findRoute(routes, path);
    return { route: match?.route ?? route, match };
  }

  private params(): Params {
    const { last, loggers, sentBody } = this;
    if (last?.params) return last.params;
    const { match } = this.routing();
    const {
      path,
      unreached,
      body,
      query = (this.query ??= parseQuery(loggers.url)),
    } = loggers.params();
    const params = {
      path: match?.route ? { ...withoutWildcards(path, loggers.route()), ...match.params } : path,
      unreached: match ? [path, ...(unreached ?? []), ...(match.unsure ?? [])] : unreached,
      body:
        sentBody && isGraphQLEndpoint(this.path) && !isParsed(body) ? sentBody.asGraphQL() : body,
      query,
    };
    return last ? (last.params = params) : params;
  }

  private chooseParams(given: Params, route: string | undefined, rules: Rules): unknown {
    const { params = true } = this.options;
    if (params === false) return undefined;
    if (typeof params === 'function')
      return attempt('the params option', () => params(this.context));
    const allowed = Array.isArray(params) ? params : undefined;
    return attempt("reading a request's params", () =>
      mergeParams(given, allowed, wildcardsOf(route), rules.limits.width),
    );
  }

  /** An error may quote a secret that is not on the line: a header, or a param that was left out. */
  private sources({ path, query, body }: Params, rules: Rules): Sources {
    const { headers } = this.traffic;
    const sent = this.sentBody?.data;
    return {
      data: [this.path, path, query, headers, isParsed(body) ? body : (sent ?? body)],
      secrets: credentialsIn(headers, rules),
      original: sent,
    };
  }

  private readGraphQL(): GraphQLRequest | undefined {
    const { url } = this.loggers;
    if (this.traffic.method === 'GET' && (url === this.path || !GRAPHQL_QUERY.test(url)))
      return undefined;
    const params = this.params();
    if (!attempt(undefined, () => mayHoldGraphQL(params))) return undefined;
    if (!this.graphql || this.graphql.body !== params.body) {
      const { rules } = activeConfig();
      const request = attempt('reading a GraphQL request', () => readGraphQL(params, url, rules));
      this.graphql = { body: params.body, request };
    }
    return this.graphql.request;
  }

  private readRpc(): RpcCall | undefined {
    if (this.traffic.method !== 'POST') return undefined;
    const { body } = this.params();
    return attempt(undefined, () => rpcCallIn(isParsed(body) ? body : this.sentBody?.asRpc()));
  }

  private isServerError(): boolean {
    const { traffic } = this;
    return (
      (traffic.status ?? 0) >= 500 &&
      mayExplain(traffic.bytes, traffic.responseHeader('content-type'))
    );
  }
}

import { activeConfig } from '../config/store.js';
import { extendLayer } from '../context/layer.js';
import { arrivalScope, childScope, currentOwner } from '../context/scope.js';
import { log } from '../logger/logger.js';
import { RANK } from '../model/level.js';
import { decideCall } from '../pipeline/emit.js';
import { newSource } from '../pipeline/source.js';
import { attempt } from '../runtime/faults.js';
import { withGraphQL } from '../graphql/secrets.js';
import { asError, isPlain } from '../model/kinds.js';
import type { Rules } from '../secrets/rules.js';
import { Task, TaskWork } from '../unit/task.js';
import type { Input } from '../unit/work.js';
import type { Connection } from './connection.js';
import type { CheckedMessageOptions } from './options.js';
import { carriesCredentials, graphQLIn, hideUnnamed } from './secrets.js';

const source = newSource();

/** Clients choose the name, and it is on every line of the message. */
const NAME_BYTES = 200;

/** One message of a connection or a queue: a task with params and a user. */
export class Message extends Task {
  readonly isMessage = true;

  /** Without a connection, the message stands alone. */
  constructor(
    event: string,
    args: readonly unknown[],
    given: CheckedMessageOptions,
    connection?: Connection,
  ) {
    const config = activeConfig();
    const { metadata, events } = given;
    const own = events?.get(event);
    const options = own ? { ...given, level: own } : given;
    const scope = connection ? childScope(connection.unit.scope) : arrivalScope();
    const fields =
      typeof metadata === 'function'
        ? attempt('the metadata option', () =>
            metadata(connection?.socket.deref(), connection?.request),
          )
        : metadata;
    scope.metadata = extendLayer(scope.metadata, fields, config.rules);
    // A copy, since a piece cut from the message would keep all of it alive with the scope.
    const name = Buffer.from(config.rules.text(event, NAME_BYTES)).toString();
    super(new MessageWork(name, options, event, args, connection), scope, source);

    if (connection) connection.messages++;
    this.unit.noteUser();
    // Listeners may change their arguments. If no line is expected, they are copied only on a failure.
    const { level = 'info' } = options;
    if (
      typeof level === 'function' ||
      (level !== 'none' && decideCall(source, RANK[level], scope, config))
    ) {
      this.unit.copyParams(config.rules);
    }
  }

  /** Logs an error separately, unless the message's line has it. */
  ensureLogged(error: unknown): void {
    if (this.carries(error)) return;
    this.within(() => log.error('a listener failed', { error: asError(error) }));
  }

  /** Adds fields to the message's line alone. */
  annotate(fields: object): void {
    this.unit.annotate(fields);
  }
}

class MessageWork extends TaskWork {
  private described: Input | undefined;

  constructor(
    name: string,
    override readonly options: CheckedMessageOptions,
    private readonly event: string,
    private readonly args: readonly unknown[],
    private readonly connection: Connection | undefined,
  ) {
    super(name, options, connection?.unit.ids);
  }

  user(): unknown {
    return this.connection?.user();
  }

  override input(rules: Rules): Input {
    return (this.described ??= this.describe(rules));
  }

  private describe(rules: Rules): Input {
    const { args, event } = this;
    // Always an object, because back ends refuse a field that changes its type.
    const named = args.length === 1 && isPlain(args[0]) ? args[0] : { args };
    const secrets: unknown[] = [];
    const signsIn = carriesCredentials(event.slice(0, NAME_BYTES), rules);
    const shown = signsIn ? hideUnnamed(named, rules, secrets) : named;
    const graphql = graphQLIn(args[0], rules);
    return {
      name: this.context,
      secrets,
      standIns: graphql?.standIns,
      params: () => attempt('the params option', () => this.chooseParams(shown)),
      sources: () => withGraphQL({ data: [named] }, graphql),
    };
  }

  private chooseParams(all: Record<string, unknown>): unknown {
    const { params = true } = this.options;
    if (typeof params === 'function') return params(this.event, ...this.args);
    if (!params || this.args.length === 0) return undefined;
    if (!Array.isArray(params)) return all;
    const allowed = params.filter((key) => Object.hasOwn(all, key));
    return allowed.length > 0
      ? Object.fromEntries(allowed.map((key) => [key, all[key]]))
      : undefined;
  }
}

/** The message that the running code belongs to, if its line is still to be written. */
export function currentMessage(): Message | undefined {
  const owner = currentOwner();
  return owner && 'isMessage' in owner ? (owner as Message) : undefined;
}

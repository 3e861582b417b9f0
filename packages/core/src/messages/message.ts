import { activeConfig } from '../config/store.js';
import { extendLayer } from '../context/layer.js';
import { arrivalScope, childScope, currentScope } from '../context/scope.js';
import { log } from '../logger/logger.js';
import { RANK } from '../model/level.js';
import { decideCall } from '../pipeline/emit.js';
import { newSource } from '../pipeline/source.js';
import { attempt } from '../runtime/faults.js';
import { Input } from '../unit/input.js';
import { Task } from '../unit/task.js';
import type { WorkUnit } from '../unit/unit.js';
import { asError, isPlain } from '../model/kinds.js';
import type { Rules } from '../secrets/rules.js';
import type { Connection } from './connection.js';
import type { CheckedMessageOptions } from './options.js';
import { carriesCredentials, graphQLRules, hideUnnamed } from './secrets.js';

const source = newSource();

/** Clients choose the name, and it is on every line of the message. */
const NAME_BYTES = 200;

/** One message of a connection or a queue: a task with params and a user. */
export class Message extends Task {
  readonly isMessage = true;

  private copied: Input | undefined;

  /** Without a connection, the message stands alone. */
  constructor(
    private readonly event: string,
    private readonly args: readonly unknown[],
    private readonly given: CheckedMessageOptions,
    private readonly connection?: Connection,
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
    super(source, name, options, scope, connection?.unit.ids ?? {});

    if (connection) connection.messages++;
    this.unit.noteUser();
    // Listeners may change their arguments. If no line is expected, they are copied only on a failure.
    const { level = 'info' } = options;
    if (
      typeof level === 'function' ||
      (level !== 'none' && decideCall(source, RANK[level], scope, config))
    ) {
      this.copied = this.copyInput(config.rules);
    }
  }

  user(): unknown {
    return this.connection?.user();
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

  override teach(input: Input): void {
    input.learn(this.namedArguments(input));
  }

  override input(rules: Rules): Input {
    const input = this.copied ?? this.copyInput(rules);
    // Secrets that the `params` option or a limit kept off the line can still turn up in its error.
    if (this.errors) this.teach(input);
    return input;
  }

  private copyInput(rules: Rules): Input {
    const input = new Input(graphQLRules(this.args[0], rules) ?? rules, this.event);
    input.copyParams(attempt('the params option', () => this.chooseParams(input)));
    return input;
  }

  private chooseParams(input: Input): unknown {
    const { params = true } = this.given;
    if (typeof params === 'function') return params(this.event, ...this.args);
    const all = params === false ? undefined : this.namedArguments(input);
    if (!all || typeof params === 'boolean') return all;
    const allowed = params.filter((key) => Object.hasOwn(all, key));
    return allowed.length > 0
      ? Object.fromEntries(allowed.map((key) => [key, all[key]]))
      : undefined;
  }

  /** Always an object, because back ends refuse a field that changes its type. */
  private namedArguments({ rules, secrets }: Input): Record<string, unknown> | undefined {
    const { args } = this;
    if (args.length === 0) return undefined;
    const named = args.length === 1 && isPlain(args[0]) ? args[0] : { args };
    const hidden = carriesCredentials(this.event.slice(0, NAME_BYTES), rules);
    return hidden ? hideUnnamed(named, rules, secrets) : named;
  }
}

/** The message that the running code belongs to, if its line is still to be written. */
export function currentMessage(): Message | undefined {
  const work = (currentScope()?.unit as WorkUnit | undefined)?.work as Message | undefined;
  return work?.isMessage ? work : undefined;
}

import { activeConfig } from '../config/store.js';
import { EMPTY_LAYER, type Layer } from '../context/layer.js';
import { currentScope } from '../context/scope.js';
import { log } from '../logger/logger.js';
import { Task } from '../unit/task.js';
import type { Value } from '../model/event.js';
import { RANK } from '../model/level.js';
import { fateOf } from '../pipeline/emit.js';
import { newSource } from '../pipeline/source.js';
import { hideRepeats } from '../values/repeats.js';
import { attempt } from '../runtime/faults.js';
import { asError, isPlain } from '../values/kinds.js';
import type { Rules } from '../values/rules.js';
import { snapshotFields, snapshotParams } from '../values/snapshot.js';
import type { Connection } from './connection.js';
import type { CheckedMessageOptions } from './options.js';
import { carriesCredentials, graphQLRules, hideUnnamed } from './secrets.js';

const source = newSource();

/** Clients choose the name, and it is on every line of the message. */
const NAME_BYTES = 200;

/** A message's scrubbed params, and what keeps their secrets out of its error. */
interface Input {
  readonly params: Value | undefined;
  readonly secrets: string[];
  readonly graphql: Rules | undefined;
}

/** One message of a connection or a queue: a task with params and a level of its own. */
export class Message extends Task {
  readonly isMessage = true;

  private input: Input | undefined;
  private extras: object | undefined;
  /** What was thrown first, which is the error that the line shows. */
  private shown: { error: unknown } | undefined;

  /** Without a connection, the message stands alone. */
  constructor(
    private readonly event: string,
    private readonly args: readonly unknown[],
    private readonly options: CheckedMessageOptions,
    private readonly connection?: Connection,
  ) {
    const config = activeConfig();
    const { metadata, events, level = 'info' } = options;
    const ask = (): unknown =>
      typeof metadata === 'function'
        ? metadata(connection?.socket.deref(), connection?.request)
        : metadata;
    const parent = connection?.scope ?? currentScope();
    super(
      source,
      config.rules.text(event, NAME_BYTES),
      attempt('the metadata option', ask),
      parent,
      connection ? connection.scope.metadata.raw : parent?.unit && {},
    );
    this.level = events?.get(event) ?? level;
    // Listeners may change their arguments. A message without a line pays only if it fails.
    if (this.level !== 'none' && fateOf(source, RANK[this.level], this.scope, config)) {
      this.input = this.copyInput(config.rules);
    }
  }

  override identity(): Layer {
    return this.connection?.identity() ?? EMPTY_LAYER;
  }

  override fail(error: unknown): boolean {
    if (!this.ended) this.shown ??= { error };
    return super.fail(error);
  }

  /** Gives an error a line of its own if the message's line has no room for it. */
  ensureLogged(error: unknown): void {
    if (this.shown && Object.is(this.shown.error, error)) return;
    this.within(() => log.error('a listener failed', { error: asError(error) }));
  }

  /** Adds fields to the message's line alone. */
  annotate(fields: object): void {
    this.extras = { ...this.extras, ...fields };
  }

  protected override describe(error: unknown, rules: Rules): Record<string, Value> {
    const { params, secrets, graphql } = this.input ?? this.copyInput(rules);
    const fields = {
      ...(params !== undefined && { params }),
      ...super.describe(error, graphql ?? rules),
    };
    // Secrets that the `params` option kept off the line can still turn up in its error.
    if (error && this.options.params !== undefined) {
      snapshotParams(this.namedArguments(rules, secrets), rules, secrets);
    }
    return {
      ...(this.extras && snapshotFields(this.extras, rules)),
      ...(hideRepeats(fields, secrets, rules) as Record<string, Value>),
    };
  }

  private copyInput(rules: Rules): Input {
    const secrets: string[] = [];
    const chosen = attempt('the params option', () => this.chooseParams(rules, secrets));
    const graphql = graphQLRules(this.args[0], rules);
    return { params: snapshotParams(chosen, graphql ?? rules, secrets), secrets, graphql };
  }

  private chooseParams(rules: Rules, secrets: string[]): unknown {
    const { params = true } = this.options;
    if (typeof params === 'function') return params(this.event, ...this.args);
    const all = params === false ? undefined : this.namedArguments(rules, secrets);
    if (!all || typeof params === 'boolean') return all;
    const allowed = params.filter((key) => Object.hasOwn(all, key));
    return allowed.length > 0
      ? Object.fromEntries(allowed.map((key) => [key, all[key]]))
      : undefined;
  }

  /** Always an object, because back ends refuse a field that changes its type. */
  private namedArguments(rules: Rules, secrets: string[]): Record<string, unknown> | undefined {
    const { args } = this;
    if (args.length === 0) return undefined;
    const named = args.length === 1 && isPlain(args[0]) ? args[0] : { args };
    const hidden = carriesCredentials(this.event.slice(0, NAME_BYTES), rules);
    return hidden ? hideUnnamed(named, rules, secrets) : named;
  }
}

/** The message that the running code belongs to, if its line is still to be written. */
export function currentMessage(): Message | undefined {
  const unit = currentScope()?.unit as Message | undefined;
  return unit?.isMessage && !unit.ended ? unit : undefined;
}

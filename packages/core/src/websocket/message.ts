import { activeConfig } from '../config/store.js';
import { EMPTY_LAYER, type Layer } from '../context/layer.js';
import { currentScope } from '../context/scope.js';
import { Task } from '../logger/task.js';
import type { Value } from '../model/event.js';
import { RANK } from '../model/level.js';
import { fateOf } from '../pipeline/emit.js';
import { newSource } from '../pipeline/source.js';
import { hideRepeats } from '../request/params.js';
import { attempt } from '../runtime/faults.js';
import { isPlain } from '../values/kinds.js';
import type { Rules } from '../values/rules.js';
import { snapshotFields, snapshotParams } from '../values/snapshot.js';
import { FILTERED } from '../values/text.js';
import type { Connection } from './connection.js';
import type { CheckedMessageOptions } from './options.js';

const source = newSource();

/** Clients choose the name, and it is on every line of the message. */
const NAME_BYTES = 200;

/** Events whose unnamed arguments are credentials, as in `emit('login', name, password)`. */
const SIGNS_IN = /log.?in|sign.?(?:in|up)|authenticate|authorize|register/i;

/** One message of a connection or a queue: a task with params and a level of its own. */
export class Message extends Task {
  readonly isMessage = true;

  private input: { params: Value | undefined; secrets: string[] } | undefined;
  private extras: object | undefined;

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

  /** Adds fields to the message's line alone. */
  annotate(fields: object): void {
    this.extras = { ...this.extras, ...fields };
  }

  protected override describe(error: unknown, rules: Rules): Record<string, Value> {
    const { params, secrets } = this.input ?? this.copyInput(rules);
    const fields = { ...(params !== undefined && { params }), ...super.describe(error, rules) };
    // Secrets that the `params` option kept off the line can still turn up in its error.
    if (error && this.options.params !== undefined) {
      snapshotParams(this.namedArguments(rules, secrets), rules, secrets);
    }
    return {
      ...(this.extras && snapshotFields(this.extras, rules)),
      ...(hideRepeats(fields, secrets, rules) as Record<string, Value>),
    };
  }

  private copyInput(rules: Rules): { params: Value | undefined; secrets: string[] } {
    const secrets: string[] = [];
    const chosen = attempt('the params option', () => this.chooseParams(rules, secrets));
    return { params: snapshotParams(chosen, rules, secrets), secrets };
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
    if (args.length === 1 && isPlain(args[0])) return args[0];
    const event = this.event.slice(0, NAME_BYTES);
    if (!SIGNS_IN.test(event) && !rules.keyInfo(event).secret) return { args };
    const hide = (value: unknown): unknown => {
      if (typeof value === 'string') secrets.push(value);
      return isPlain(value) ? value : FILTERED;
    };
    return { args: args.slice(0, rules.limits.width + 1).map(hide) };
  }
}

/** The message that the running code belongs to, if its line is still to be written. */
export function currentMessage(): Message | undefined {
  const unit = currentScope()?.unit as Message | undefined;
  return unit?.isMessage && !unit.ended ? unit : undefined;
}

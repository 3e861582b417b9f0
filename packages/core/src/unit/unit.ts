import { setImmediate } from 'node:timers';
import { activeConfig, openGateTo } from '../config/store.js';
import { Held } from '../context/held.js';
import { EMPTY_LAYER, type Layer, extendLayer, layerOf } from '../context/layer.js';
import { type Scope, currentScope, runIn } from '../context/scope.js';
import { type Summary, type Unit, closeUnit, openUnit, unitWatchers } from '../context/unit.js';
import { RANK } from '../model/level.js';
import { dispatch } from '../pipeline/dispatch.js';
import { decideCall } from '../pipeline/emit.js';
import { monotonicNow } from '../runtime/clock.js';
import { attempt, reportLimited } from '../runtime/faults.js';
import type { Rules } from '../secrets/rules.js';
import type { Finder } from '../secrets/spans.js';
import { levelOf, samplePoint, sampleRate } from './keep.js';
import { ClosingLine } from './line.js';
import { shapeFields } from './options.js';
import { needsNoEvent, writePlain } from './plain-line.js';
import { Secrets } from './secrets.js';
import { userIdOf } from './user.js';
import type { Choice, Work } from './work.js';

/**
 * Work that ends in one line: a request, a task or a message. Any timer or socket that the work
 * touched keeps its scope alive, and with it this. So all that is large or the application's must
 * be reached through `work` or `secrets`, which are dropped at the end.
 */
export class WorkUnit implements Unit {
  totals: Unit['totals'];
  calls: Unit['calls'];
  held: Held | undefined;
  /** Fields for the closing line alone. */
  extras: Record<string, unknown> | undefined;
  ended = false;
  late = false;
  idKey = 'request_id';
  place = -1;
  readonly started = monotonicNow();

  /** `held` may instead be that of the request that started a task. */
  private ownHeld: Held | undefined;
  private layer: Layer | undefined;
  private userId: unknown;
  private askingUser = false;
  private choice: Choice | undefined;
  private secrets: Secrets | undefined;

  constructor(
    public work: Work | undefined,
    readonly scope: Scope,
    public ids: Record<string, unknown>,
  ) {
    scope.unit = this;
  }

  /** From now on the line is sure to be written, if need be as the process ends. */
  open(): void {
    openUnit(this);
    this.applyOptions();
    for (const watcher of unitWatchers) attempt('watching work', () => watcher.opened(this));
  }

  summary(): Summary | undefined {
    return this.work?.summary?.(activeConfig().rules);
  }

  get traffic(): Unit['traffic'] {
    return this.work?.exchange;
  }

  /** Call it again when the work's options have changed. */
  applyOptions(): void {
    const { debugOnError, rename } = this.work?.options ?? {};
    this.layer = undefined;
    this.idKey = rename?.get('request_id') ?? 'request_id';
    if (!debugOnError) return;
    openGateTo(RANK.debug);
    this.held = this.ownHeld ??= new Held(debugOnError);
  }

  get active(): boolean {
    return currentScope()?.unit === this;
  }

  run<T>(work: () => T): T {
    return this.active ? work() : runIn(this.scope, work);
  }

  identity(): Layer {
    const { work, ids } = this;
    if (!work) return this.layer ?? EMPTY_LAYER;
    this.findUser(work);
    if (this.layer) return this.layer;
    const { userId } = this;
    const all = userId === undefined ? ids : { request_id: undefined, user_id: userId, ...ids };
    if (all !== ids && ids.request_id === undefined) delete all.request_id;
    return (this.layer = layerOf(shapeFields(all, work.options)));
  }

  /** Looks for a user if none has been seen. One who signs out is still the one who made the request. */
  noteUser(): void {
    if (this.userId === undefined && this.work) this.findUser(this.work);
  }

  fail(error: unknown, declared = false): boolean {
    return !this.ended && !!this.work?.fail(error, declared);
  }

  carries(error: unknown): boolean {
    return !!this.work?.errors?.has(error);
  }

  findSecrets(rules: Rules): Finder | undefined {
    if (this.work) this.secrets ??= new Secrets(this.work);
    const { metadata } = currentScope() ?? this.scope;
    return this.secrets?.finder(rules, [this.scope.metadata.raw, metadata.raw]);
  }

  route(pattern: string): boolean {
    return !this.ended && !!this.work?.route?.(pattern);
  }

  prefer(choice: Choice): void {
    this.choice = choice;
  }

  /** Adds a plugin's fields to the closing line alone. */
  annotate(fields: object): void {
    for (const [key, value] of Object.entries(extendLayer(EMPTY_LAYER, fields).raw)) {
      this.mark(this.work?.reserved.has(key) ? `_${key}` : key, value);
    }
  }

  /** Adds a field of the work's own to the closing line. */
  mark(key: string, value: unknown): void {
    if (this.work) (this.extras ??= {})[key] = value;
  }

  abort(): void {
    this.end(true);
  }

  end(stopped = false): void {
    const { work } = this;
    if (this.ended || !work) return;
    this.ended = true;
    closeUnit(this);
    try {
      if (this.active) this.close(work, stopped);
      else runIn(this.scope, () => this.close(work, stopped));
    } catch (error) {
      reportLimited(
        'closing line',
        `a ${work.kind ?? 'connection'}'s line could not be logged`,
        error,
      );
    }
    // Lines that come later have the ids as they are now.
    if (!this.layer) this.identity();
    this.ownHeld?.release(false);
    this.work = this.totals = this.calls = this.extras = this.held = undefined;
    // Express prints a request's error at the loop's next turn, which is after the line.
    this.secrets = work.errors && (this.secrets ?? new Secrets(work));
    if (this.secrets) setImmediate(() => (this.secrets = undefined)).unref();
  }

  private close(work: Work, stopped: boolean): void {
    const { scope, choice } = this;
    const watched = unitWatchers.map((watcher) =>
      attempt('watching work', () => watcher.ended(this)),
    );
    const outcome = work.finish(monotonicNow() - this.started, stopped);
    if (!outcome.failed && (choice?.skip ?? work.isSkipped?.(outcome))) return;

    const slow = outcome.duration >= (work.options.slow ?? Infinity);
    const explains = outcome.failed || slow;
    const rate = explains ? 1 : sampleRate(work, outcome);
    if (rate < 1 && samplePoint(work.kind === 'request' ? this.ids : scope.metadata.raw) >= rate)
      return;

    const config = activeConfig();
    const held = explains ? this.ownHeld : undefined;
    if (held) for (const event of held.release(true)) dispatch(event, scope, config);

    const level = levelOf(work, outcome, choice?.level);
    if (level === 'none') return;
    // Held lines make no sense without the line that they explain, whatever its level.
    const wanted = held && scope.rank !== RANK.none;
    if (!wanted && decideCall(work.source, RANK[level], scope, config) !== 'write') return;

    if (slow) this.mark('slow', true);
    if (rate < 1) this.mark('sample_rate', rate);
    if (held?.dropped) this.mark('debug_dropped', held.dropped);
    const plain =
      !explains &&
      !watched.some(Boolean) &&
      needsNoEvent(this, config) &&
      work.plainLine?.(outcome, config);
    if (plain && writePlain(level, plain, config)) return;
    const input = work.input(config.rules, outcome);
    new ClosingLine(outcome, this.extras, watched, input).write(
      work,
      level,
      explains,
      scope,
      config,
    );
  }

  private findUser(work: Work): void {
    if (!work.user || this.askingUser) return;
    this.askingUser = true;
    try {
      const id = userIdOf(work.user());
      if (id !== undefined && id !== this.userId) [this.userId, this.layer] = [id, undefined];
    } catch (error) {
      // Before authentication has run, that is to be expected.
      if (this.ended && work.kind === 'request')
        reportLimited('the user option', 'the user option threw', error);
    }
    this.askingUser = false;
  }
}

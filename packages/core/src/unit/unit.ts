import { setImmediate } from 'node:timers';
import { activeConfig, openGateTo } from '../config/store.js';
import { Held } from '../context/held.js';
import { EMPTY_LAYER, type Layer, extendLayer, joinLayers, layerOf } from '../context/layer.js';
import { type Scope, currentScope, runIn } from '../context/scope.js';
import { type Summary, type Unit, closeUnit, openUnit, unitWatchers } from '../context/unit.js';
import { type RawFields, setField } from '../model/event.js';
import { read } from '../model/kinds.js';
import { RANK } from '../model/level.js';
import { record } from '../model/options.js';
import { dispatch } from '../pipeline/dispatch.js';
import { decideCall, now } from '../pipeline/emit.js';
import { type Source, metadataOf } from '../pipeline/source.js';
import { monotonicNow } from '../runtime/clock.js';
import { attempt, reportLimited } from '../runtime/faults.js';
import type { Rules } from '../secrets/rules.js';
import type { Finder } from '../secrets/spans.js';
import { snapshotFields } from '../values/snapshot.js';
import { Errors } from './errors.js';
import { isSkipped, levelOf, samplePoint, sampleRate } from './keep.js';
import { ClosingLine, addUnlessTaken, makeWay } from './line.js';
import { shapeFields } from './options.js';
import { UnitSecrets, secretsOf } from './secrets.js';
import { userIdOf } from './user.js';
import type { Choice, Work } from './work.js';

/**
 * Follows one piece of work, and writes its line. Any timer or socket that the work touched keeps its
 * scope alive, and with it this. So at the end it lets go of all that is large or the application's.
 */
export class WorkUnit implements Unit {
  totals: Unit['totals'];
  calls: Unit['calls'];
  held: Held | undefined;
  ids: RawFields;
  ended = false;
  late = false;
  idKey = 'request_id';
  place = -1;
  readonly started = monotonicNow();
  readonly generation: number;

  /** The unit that started this one. A route that is named here is that one's. */
  private parent: Unit | undefined;
  private errors: Errors | undefined;
  private readonly secrets: UnitSecrets;
  /** `held` may instead be the parent's. */
  private ownHeld: Held | undefined;
  private layer: Layer | undefined;
  private userId: unknown;
  private askingUser = false;
  private choice: Choice | undefined;
  /** Fields for the closing line alone. */
  private extras: Record<string, unknown> | undefined;
  private lateMetadata: (() => unknown) | undefined;
  private line: ClosingLine | undefined;

  /** `scope` becomes the unit's own. `owner` is what tells it of the work's events. */
  constructor(
    private current: Work | undefined,
    public owner: object | undefined,
    readonly scope: Scope,
    private readonly source: Source,
  ) {
    this.ids = current?.ids ?? {};
    this.parent = scope.unit;
    this.generation = (this.parent?.generation ?? 0) + 1;
    this.secrets = new UnitSecrets(this.parent);
    scope.unit = this;
  }

  /** From now on the line is sure to be written, if need be as the process ends. */
  open(): void {
    openUnit(this);
    this.applyOptions();
    for (const watcher of unitWatchers) attempt('watching work', () => watcher.opened(this));
  }

  /** Call it again when the work's options have changed. */
  applyOptions(): void {
    const { debugOnError, rename } = this.current?.options ?? {};
    this.layer = undefined;
    this.idKey = rename?.get('request_id') ?? 'request_id';
    if (debugOnError) openGateTo(RANK.debug);
    // A task's debug lines help to explain the request that started it, while that lasts.
    this.held = debugOnError ? (this.ownHeld ??= new Held(debugOnError)) : this.parent?.held;
  }

  get work(): object | undefined {
    return this.owner;
  }

  get traffic(): Unit['traffic'] {
    return this.current?.traffic;
  }

  get active(): boolean {
    return currentScope()?.unit === this;
  }

  run<T>(work: () => T): T {
    return this.active ? work() : runIn(this.scope, work);
  }

  identity(): Layer {
    const work = this.current;
    if (!work) return this.layer ?? EMPTY_LAYER;
    this.findUser(work);
    const { ids } = work;
    if (this.layer && ids === this.ids) return this.layer;
    this.ids = ids;
    const { userId } = this;
    const all = userId === undefined ? ids : { request_id: undefined, user_id: userId, ...ids };
    if (all !== ids && ids.request_id === undefined) Reflect.deleteProperty(all, 'request_id');
    return (this.layer = layerOf(shapeFields(all, work.options)));
  }

  /** Looks for a user if none has been seen. One who signs out is still the one who made the request. */
  noteUser(): void {
    if (this.userId === undefined && this.current) this.findUser(this.current);
  }

  /** A function may need something that later middleware sets, so it gets a second chance at the end. */
  addMetadata(given: object): void {
    let fields: unknown = given;
    if (typeof given === 'function') {
      fields = attempt(undefined, given as () => unknown);
      const values = attempt(undefined, (): unknown[] => Object.values(fields as object));
      if (!values?.every((value) => value != null)) this.lateMetadata = given as () => unknown;
    }
    this.scope.metadata = extendLayer(this.scope.metadata, fields, activeConfig().rules);
  }

  fail(error: unknown, declared = false): boolean {
    const work = this.current;
    if (this.ended || !work?.kind) return false;
    attempt('noting an error', () =>
      (this.errors ??= new Errors()).add(error, declared, work.traffic),
    );
    return true;
  }

  carries(error: unknown): boolean {
    return !!this.errors?.has(error);
  }

  recover(): void {
    this.errors?.recover();
  }

  route(pattern: string): boolean {
    if (this.ended) return false;
    this.current?.nameRoute?.(pattern);
    return !!this.current?.nameRoute || !!this.parent?.route?.(pattern);
  }

  prefer(choice: Choice): void {
    this.choice = choice;
  }

  /** Adds a plugin's fields to the closing line alone. */
  annotate(fields: object): void {
    attempt('adding fields to a line', () => {
      for (const key of Object.keys(record(fields ?? {}, 'what is added to a line'))) {
        const isTaken = this.current?.reserved.has(key) || key === '__proto__';
        this.mark(isTaken ? `_${key}` : key, read(fields, key) ?? undefined);
      }
    });
  }

  /** For work whose params may be changed while it runs: copies them now. */
  copyParams(rules: Rules): void {
    if (this.current) this.line = this.startLine(this.current, rules).copyParams();
  }

  summary(): Summary | undefined {
    const work = this.current;
    if (!work?.kind) return undefined;
    const line = this.startLine(work, activeConfig().rules).copyParams();
    return line.summary(this.calls?.waitingFor?.());
  }

  findSecrets(rules: Rules): Finder | undefined {
    this.learnSecrets(rules);
    return this.secrets.finder(rules);
  }

  keepSecrets(): () => void {
    return this.secrets.keep();
  }

  abort(): void {
    this.end(true);
  }

  end(stopped = false): void {
    const work = this.current;
    if (this.ended || !work) return;
    this.ended = true;
    try {
      closeUnit(this);
      this.run(() => this.close(work, stopped));
      // Lines that come later have the ids as they are now.
      if (!this.layer) this.identity();
      // Express prints a request's error at the loop's next turn, which is after the line.
      if (this.errors) setImmediate(this.keepSecrets()).unref();
      if (this.secrets.isKept) this.learnSecrets(activeConfig().rules);
    } catch (error) {
      const kind = work.kind ?? 'connection';
      reportLimited('closing line', `a ${kind}'s line could not be logged`, error);
    }
    this.current = this.owner = this.parent = this.held = this.line = undefined;
    this.totals = this.calls = this.extras = this.lateMetadata = undefined;
    attempt('ending work', () => {
      this.ownHeld?.release(false);
      this.errors?.release();
      this.secrets.end(this.generation);
    });
  }

  /** Outcome, then skip, sample and level, and then the line. */
  private close(work: Work, stopped: boolean): void {
    const { scope, choice, started, errors, source } = this;
    const watched = unitWatchers.map((one) => attempt('watching work', () => one.ended(this)));
    const verdict = work.verdict({ started, duration: monotonicNow() - started, stopped, errors });
    const { outcome } = verdict;
    if (!outcome.failed && (choice?.skip ?? isSkipped(work, outcome))) return;

    const slow = outcome.duration >= (work.options.slow ?? Infinity);
    const explains = outcome.failed || slow;
    const rate = explains ? 1 : sampleRate(work, outcome);
    const ids = work.kind === 'request' ? this.ids : scope.metadata.raw;
    if (rate < 1 && samplePoint(ids) >= rate) return;

    const config = activeConfig();
    const { rules } = config;
    const held = explains && this.held === this.ownHeld ? this.held : undefined;
    if (held) for (const event of held.release(true)) dispatch(event, scope, config);

    const level = levelOf(work, verdict, choice?.level);
    if (level === 'none') return;
    // Held lines make no sense without the line that they explain, whatever its level.
    const wanted = held && scope.rank !== RANK.none;
    if (!wanted && decideCall(source, RANK[level], scope, config) !== 'write') return;

    const { fields: ask } = work.options;
    if (ask) this.annotate(attempt('the fields option', () => ask(work.context, outcome)) || {});
    for (const key in verdict.fields) this.mark(key, verdict.fields[key]);
    if (slow) this.mark('slow', true);
    if (rate < 1) this.mark('sample_rate', rate);
    if (held?.dropped) this.mark('debug_dropped', held.dropped);
    if (this.lateMetadata) {
      const late = extendLayer(
        EMPTY_LAYER,
        attempt('the metadata option', this.lateMetadata),
        rules,
      );
      scope.metadata = joinLayers(late, scope.metadata, rules);
    }

    const { totals, calls, extras } = this;
    const findInErrors = (): Finder | undefined => this.findSecrets(rules);
    const gathered = { verdict, explains, errors, extras, totals, calls, findInErrors };
    this.line ??= this.startLine(work, rules).copyParams();
    this.secrets.use(this.line.known);
    const { message, fields } = this.line.build(work, gathered);
    if (this.late) fields.after_end = true;
    const metadata = makeWay(metadataOf(source, scope, config), fields, work.reserved);
    for (const more of [verdict.yielding, ...watched]) {
      if (more)
        addUnlessTaken(fields, shapeFields(snapshotFields(more, rules), work.options), metadata);
    }
    const { kind } = work;
    dispatch({ level, time: now(config), message, fields, metadata, kind }, scope, config);
  }

  private mark(key: string, value: unknown): void {
    if (this.current && value !== undefined) setField((this.extras ??= {}), key, value);
  }

  private startLine(work: Work, rules: Rules): ClosingLine {
    const input = work.input(rules);
    // Not the set that earlier errors have filled, or a cookie could blank the params of a good request.
    return new ClosingLine(input, secretsOf(input, rules));
  }

  private learnSecrets(rules: Rules): void {
    const metadata = [this.scope.metadata.raw, currentScope()?.metadata.raw];
    if (this.current) this.secrets.learn(this.current, metadata, rules);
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

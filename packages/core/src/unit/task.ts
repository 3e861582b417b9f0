import { randomUUID } from 'node:crypto';
import { activeConfig } from '../config/store.js';
import { EMPTY_LAYER, type Layer, extendLayer } from '../context/layer.js';
import { type Scope, childScope, currentScope, rawMetadata, runIn } from '../context/scope.js';
import { activeTrace } from '../context/trace.js';
import { type Unit, closeUnit, openUnit } from '../context/unit.js';
import type { RawFields, Value } from '../model/event.js';
import { type Level, RANK } from '../model/level.js';
import { writeClosingLine } from '../pipeline/closing-line.js';
import { fateOf } from '../pipeline/emit.js';
import type { Source } from '../pipeline/source.js';
import { monotonicNow, threeDecimals } from '../runtime/clock.js';
import { isThenable, reportLimited } from '../runtime/faults.js';
import { asError } from '../values/kinds.js';
import type { Rules } from '../values/rules.js';
import { snapshotField } from '../values/snapshot.js';

const RESERVED = new Set(['duration_ms', 'aborted', 'error']);

/** A promise that is collected while pending will never settle, and its task would stay open. */
const abandoned = new FinalizationRegistry<Task>((task) => task.abort());

/** Work outside HTTP that ends in one line: a job, a message, a cron run. */
export class Task implements Unit {
  totals: Unit['totals'];
  ended = false;
  place = -1;

  protected readonly scope: Scope;
  /** The level of the line when the task succeeds. */
  protected level: Level | 'none' = 'info';
  private readonly started = monotonicNow();
  private readonly requestHeld: Unit['held'];
  private error: unknown;
  private holds = 0;

  constructor(
    private readonly source: Source,
    private readonly name: string,
    metadata: unknown,
    parent: Scope | undefined = currentScope(),
    inherited: RawFields = rawMetadata(parent),
  ) {
    const given = extendLayer(extendLayer(EMPTY_LAYER, inherited), metadata);
    const own = { ...displaced(given.raw), task: name, task_id: randomUUID(), ...activeTrace() };
    this.requestHeld = parent?.unit?.held;
    this.scope = childScope(parent);
    this.scope.unit = this;
    this.scope.metadata = extendLayer(given, own, activeConfig().rules);
    openUnit(this);
  }

  /** A task's debug lines help to explain the request that started it, while that lasts. */
  get held(): Unit['held'] {
    return this.requestHeld?.open ? this.requestHeld : undefined;
  }

  identity(): Layer {
    return EMPTY_LAYER;
  }

  /** Runs `work` in the task's scope, and holds the task until it returns, throws or settles. */
  run<T>(work: () => T): T {
    this.hold();
    return runIn(this.scope, () => {
      let over = false;
      const result = observe(work, (failure) => {
        over = true;
        if (failure) this.fail(failure.error);
        this.release();
      });
      if (!over) abandoned.register(result as object, this, this);
      return result;
    });
  }

  /** Runs `work` in the task's scope, and no more. */
  within<T>(work: () => T): T {
    return runIn(this.scope, work);
  }

  /** Keeps the task open. The line is written when every hold has been released. */
  hold(): void {
    this.holds++;
  }

  release(): void {
    if (--this.holds <= 0) this.end(false);
  }

  fail(error: unknown): boolean {
    if (!this.ended) this.error ??= asError(error);
    return !this.ended;
  }

  abort(): void {
    this.end(true);
  }

  /** The scrubbed fields that follow the duration. */
  protected describe(error: unknown, rules: Rules): Record<string, Value> {
    return error ? { error: snapshotField('error', error, rules) ?? null } : {};
  }

  private end(aborted: boolean): void {
    if (this.ended) return;
    this.ended = true;
    closeUnit(this);
    abandoned.unregister(this);
    try {
      const config = activeConfig();
      const { source, scope } = this;
      const level = this.error ? 'error' : aborted ? 'warning' : this.level;
      if (level === 'none' || fateOf(source, RANK[level], scope, config) !== 'write') return;
      const fields = {
        duration_ms: threeDecimals(monotonicNow() - this.started),
        ...(aborted && { aborted }),
        ...this.describe(this.error, config.rules),
      };
      const line = { kind: 'task', level, message: this.name, fields, reserved: RESERVED } as const;
      runIn(scope, () => writeClosingLine(line, source, scope, config));
    } catch (error) {
      reportLimited('task', "a task's line could not be logged", error);
    }
  }
}

/** Both names together are those of the task that started this one. One alone is the user's own. */
function displaced({ task, task_id }: RawFields): RawFields | undefined {
  if (task === undefined && task_id === undefined) return undefined;
  if (task !== undefined && task_id !== undefined) return { parent_task_id: task_id };
  return task === undefined ? { _task_id: task_id } : { _task: task };
}

/** Calls `done` when `work` is over. What it returns, throws or rejects with reaches the caller. */
export function observe<T>(work: () => T, done: (failure?: { error: unknown }) => void): T {
  let result: T;
  try {
    result = work();
  } catch (error) {
    done({ error });
    throw error;
  }
  if (!canBeAwaited(result)) {
    done();
    return result;
  }
  // The caller gets the derived promise, so a rejection that it ignores is still unhandled.
  return Promise.resolve(result).then(
    (value) => {
      done();
      return value;
    },
    (error: unknown) => {
      done({ error });
      throw error;
    },
  ) as T;
}

/** A strict proxy throws when asked for `then`. */
function canBeAwaited(value: unknown): boolean {
  try {
    return isThenable(value);
  } catch {
    return false;
  }
}

import { randomUUID } from 'node:crypto';
import { activeConfig } from '../config/store.js';
import { EMPTY_LAYER, type Layer, extendLayer } from '../context/layer.js';
import { type Scope, childScope, currentScope, rawMetadata, runIn } from '../context/scope.js';
import { type Unit, openUnits } from '../context/unit.js';
import type { RawFields, Value } from '../model/event.js';
import { type Level, RANK } from '../model/level.js';
import { writeClosingLine } from '../pipeline/closing-line.js';
import { fateOf } from '../pipeline/emit.js';
import type { Source } from '../pipeline/source.js';
import { monotonicNow, threeDecimals } from '../runtime/clock.js';
import { isThenable, reportLimited } from '../runtime/faults.js';
import { asError } from '../values/kinds.js';
import { snapshotField, snapshotParams } from '../values/snapshot.js';

const RESERVED = new Set(['duration_ms', 'aborted', 'error']);

export interface TaskOptions {
  /** The level of the line when the task succeeds; `none` leaves that line out. */
  level?: Level | 'none' | undefined;
  /** The task's input, for its closing line alone. It is copied at the start. */
  params?: unknown;
}

/** Work outside HTTP that ends in one line: a job, a message, a cron run. */
export class Task implements Unit {
  totals: Map<string, number> | undefined;
  readonly held = undefined;
  ended = false;

  private readonly scope: Scope;
  private readonly started = monotonicNow();
  private readonly params: Value | undefined;
  private error: unknown;

  constructor(
    private readonly source: Source,
    private readonly name: string,
    metadata: unknown,
    private readonly options: TaskOptions = {},
  ) {
    const { rules } = activeConfig();
    const parent = currentScope();
    const inherited = extendLayer(extendLayer(EMPTY_LAYER, rawMetadata(parent)), metadata);
    const own: RawFields = { task: name, task_id: randomUUID() };
    this.scope = {
      ...childScope(parent),
      unit: this,
      metadata: extendLayer(inherited, own, rules),
    };
    this.params = snapshotParams(options.params, rules);
    openUnits.add(this);
  }

  identity(): Layer {
    return EMPTY_LAYER;
  }

  /** Runs `work` in the task's scope, and ends the task when it returns, throws or settles. */
  run<T>(work: () => T): T {
    return runIn(this.scope, () =>
      observe(work, (failure) => {
        if (failure) this.fail(failure.error);
        this.end(false);
      }),
    );
  }

  fail(error: unknown): boolean {
    if (!this.ended) this.error ??= asError(error);
    return !this.ended;
  }

  abort(): void {
    this.end(true);
  }

  private end(aborted: boolean): void {
    if (this.ended) return;
    this.ended = true;
    openUnits.delete(this);
    try {
      const config = activeConfig();
      const { source, scope, params } = this;
      const level = this.error ? 'error' : aborted ? 'warning' : (this.options.level ?? 'info');
      if (level === 'none' || !fateOf(source, RANK[level], scope, config)) return;
      const fields = {
        duration_ms: threeDecimals(monotonicNow() - this.started),
        ...(aborted && { aborted }),
        ...(params !== undefined && { params }),
        ...(!!this.error && { error: snapshotField('error', this.error, config.rules) ?? null }),
      };
      const line = { kind: 'task', level, message: this.name, fields, reserved: RESERVED } as const;
      writeClosingLine(line, source, scope, config);
    } catch (error) {
      reportLimited('task', "a task's line could not be logged", error);
    }
  }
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
  if (!isThenable(result)) {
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

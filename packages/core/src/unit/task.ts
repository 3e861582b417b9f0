import { activeConfig } from '../config/store.js';
import { type Layer, extendLayer, joinLayers } from '../context/layer.js';
import { type Scope, childScope, cleanScope, currentScope, runIn } from '../context/scope.js';
import { activeTrace } from '../context/trace.js';
import type { RawFields } from '../model/event.js';
import type { Level } from '../model/level.js';
import { randomUUID } from '../model/node-modules.js';
import * as read from '../model/options.js';
import type { Source } from '../pipeline/source.js';
import { reportLimited } from '../runtime/faults.js';
import type { Rules } from '../secrets/rules.js';
import { observe } from './observe.js';
import { UNIT_FIELDS, type UnitOptions, shapeFields, unitOptions } from './options.js';
import { WorkUnit } from './unit.js';
import type { End, Ending, Input, Verdict, Work } from './work.js';

type TaskLevel = Level | 'warn' | 'none' | 'off';
type ByName<Answer> = (name: string, outcome: Ending) => Answer | undefined;

export interface TaskOptions {
  /** The level in place of `info`, or a function that may choose any line's level. */
  level?: TaskLevel | ByName<TaskLevel> | undefined;
  /** The share of ordinary lines to keep, from 0 to 1: for all, by name, or by function. */
  sample?: number | Readonly<Record<string, number>> | ByName<number> | undefined;
  /** Milliseconds from which the work is marked `slow`, always kept, and gets its debug lines. */
  slow?: number | undefined;
  /** Holds lines below the level, and writes them if the work fails or is slow. */
  debugOnError?: boolean | { bytes?: read.Size; totalBytes?: read.Size } | undefined;
  /** Fields to leave out. */
  omit?: readonly string[] | undefined;
  /** New names for fields. */
  rename?: Readonly<Record<string, string>> | undefined;
  /** `false` starts from a clean scope, without the caller's ids, metadata and level. */
  inherit?: boolean | undefined;
}

const TASK_FIELDS: ReadonlySet<string> = new Set(['aborted', 'duration_ms', 'error']);
const readOptions = read.options({ ...unitOptions(new Set(UNIT_FIELDS)), inherit: read.boolean });

/** A promise that is collected while pending will never settle, and its task would stay open. */
const abandoned = new FinalizationRegistry<WorkUnit>((unit) => unit.abort());

export function runTask<T>(
  source: Source,
  name: string,
  fields: unknown,
  work: () => T,
  given: unknown,
): T {
  let options: ReturnType<typeof readOptions> = {};
  try {
    if (given !== undefined) options = readOptions(given, 'options');
  } catch (error) {
    reportLimited('task options', 'log.task() runs without its options, as one is wrong', error);
  }

  const { rules } = activeConfig();
  const caller = currentScope();
  const parent = options.inherit === false ? undefined : caller;
  const scope = parent ? childScope(parent) : cleanScope(caller);
  if (parent?.unit) scope.metadata = joinLayers(parent.unit.identity(), parent.metadata, rules);
  const inheritedId = scope.metadata.raw.request_id;
  scope.metadata = extendLayer(scope.metadata, fields, rules);
  if (options.omit || options.rename) scope.metadata = shapeLayer(scope.metadata, options);

  const task = new Task(new TaskWork(name, options), scope, source);
  const { ended, late } = parent?.unit ?? {};
  task.unit.late = !!(ended || late) && scope.metadata.raw.request_id === inheritedId;
  return task.run(work);
}

/** Inherited ids are metadata in a task, but they follow `omit` and `rename` as a request's do. */
function shapeLayer(layer: Layer, options: UnitOptions): Layer {
  const { omit, rename } = options;
  const affected = Object.entries(layer.raw).filter(
    ([key]) => omit?.includes(key) || rename?.has(key),
  );
  const removed = extendLayer(layer, Object.fromEntries(affected.map(([key]) => [key, null])));
  return extendLayer(removed, shapeFields(Object.fromEntries(affected), options));
}

/** Work outside HTTP that ends in one line: a job, a cron run, a message. Its context is its name. */
export class TaskWork implements Work {
  readonly kind = 'task';
  readonly reserved: ReadonlySet<string> = TASK_FIELDS;
  readonly ids: RawFields;

  constructor(
    readonly context: string,
    readonly options: UnitOptions,
    ids?: RawFields,
  ) {
    this.ids = { ...ids, task: context, task_id: randomUUID() };
  }

  input(_rules: Rules): Input {
    return { name: this.context };
  }

  verdict({ duration, stopped: aborted, errors }: End): Verdict {
    const error = errors?.first;
    const level = error ? 'error' : aborted ? 'warning' : undefined;
    return { outcome: { duration, aborted, error, failed: aborted || !!error }, level };
  }
}

/** Runs a task's code, and ends its unit when that is over. */
export class Task {
  readonly unit: WorkUnit;
  private holds = 0;

  /** `scope` is the task's own. It has the inherited metadata, and still the unit that it came from. */
  constructor(work: TaskWork, scope: Scope, source: Source) {
    const changes = {
      ...movedAside(scope.metadata.raw),
      task: null,
      task_id: null,
      ...activeTrace(),
    };
    scope.metadata = extendLayer(scope.metadata, changes, activeConfig().rules);
    this.unit = new WorkUnit(work, this, scope, source);
    this.unit.open();
  }

  /** Runs `work` in the task's scope, and holds the task until it returns, throws or settles. */
  run<T>(work: () => T): T {
    this.hold();
    return this.within(() => {
      let over = false;
      const result = observe(work, (failure) => {
        over = true;
        if (failure) this.fail(failure.error);
        this.release();
      });
      if (!over) abandoned.register(result as object, this.unit, this.unit);
      return result;
    });
  }

  /** Runs `work` in the task's scope, without holding the task open. */
  within<T>(work: () => T): T {
    return runIn(this.unit.scope, work);
  }

  /** Keeps the task open. The line is written when every hold has been released. */
  hold(): void {
    this.holds++;
  }

  release(): void {
    if (--this.holds > 0) return;
    abandoned.unregister(this.unit);
    this.unit.end();
  }

  abort(): void {
    this.unit.abort();
  }

  fail(error: unknown): boolean {
    return this.unit.fail(error);
  }

  carries(error: unknown): boolean {
    return this.unit.carries(error);
  }
}

/**
 * Keeps inherited `task` and `task_id` under other names. Both together come from a parent task;
 * one alone is a field of the user's.
 */
function movedAside({ task, task_id }: RawFields): RawFields | undefined {
  if (task === undefined && task_id === undefined) return undefined;
  if (task !== undefined && task_id !== undefined) return { parent_task_id: task_id };
  return task === undefined ? { _task_id: task_id } : { _task: task };
}

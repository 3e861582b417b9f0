import type { Config } from '../config/resolve.js';
import { type Fields, type Value, underscored } from '../model/event.js';
import type { Level } from '../model/level.js';
import { dispatch } from '../pipeline/dispatch.js';
import { now } from '../pipeline/emit.js';
import { metadataOf } from '../pipeline/source.js';
import { threeDecimals } from '../runtime/clock.js';
import { markIfCut } from '../values/cut-lists.js';
import { snapshotField, snapshotFields } from '../values/snapshot.js';
import type { Scope } from '../context/scope.js';
import type { Unit } from '../context/unit.js';
import type { Rules } from '../secrets/rules.js';
import { cutText } from '../model/text.js';
import type { Input } from './input.js';
import { shapeFields } from './options.js';
import type { Ending, Work } from './work.js';

/** The line that ends a unit, while its work fills it in. */
export class ClosingLine {
  /** Scrubbed. */
  readonly fields: Record<string, Value> = {};

  /** `extras` are the fields that few lines have, and those that a plugin added. */
  constructor(
    private readonly outcome: Ending,
    private readonly extras: object | undefined,
    private readonly watched: readonly (object | undefined)[],
    readonly input: Input,
  ) {}

  /** Scrubs a value for the field `key`. */
  safe(key: string, value: unknown): Value {
    return snapshotField(key, value, this.input.rules, undefined, this.input) ?? null;
  }

  /** The fields that every kind of work has, from `aborted` to `params`. */
  addCommon(): void {
    const { fields, outcome, extras, input } = this;
    if (outcome.aborted) fields.aborted = true;
    fields.duration_ms = threeDecimals(outcome.duration);
    if (extras) Object.assign(fields, snapshotFields(extras, input.rules, input));
    if (input.params !== undefined) fields.params = input.params;
    markIfCut(fields, 'params');
  }

  /** `explains` says that the work failed or is slow. */
  write(work: Work, level: Level, explains: boolean, scope: Scope, config: Config): void {
    const { outcome, input } = this;
    const { kind, reserved, options, source } = work;
    const { rules } = config;
    const { unit } = scope;
    const message = cutText(work.describe(outcome, this), rules.limits.message);
    if (outcome.error) input.learn(scope.metadata.raw);
    input.complete(this.fields, outcome.error);
    if (work.errors?.later.length) {
      const later: Record<string, Value> = {};
      input.complete(later, work.errors.later);
      if (!options.omit?.includes('error')) {
        this.fields.later_errors = later.error ?? null;
        if (work.errors.truncated) this.fields.later_errors_truncated = true;
        markIfCut(this.fields, 'later_errors');
      }
    }

    const fields = shapeFields(this.fields, options);
    if (unit) addTotals(fields, work, unit, explains, rules);
    if (fields.calls !== undefined) fields.calls = input.withoutRepeats(fields.calls);
    if (unit?.late) fields.after_end = true;
    const metadata = makeWay(metadataOf(source, scope, config), fields, reserved);
    for (const found of this.watched) {
      for (const [key, value] of Object.entries(
        shapeFields(snapshotFields(found ?? {}, rules), options),
      )) {
        if (!Object.hasOwn(metadata, key)) fields[key] ??= value;
      }
    }
    dispatch({ level, time: now(config), message, fields, metadata, kind }, scope, config);
  }
}

export function addTotals(
  fields: Record<string, Value>,
  { reserved, options: { omit } }: Work,
  { totals, calls }: Unit,
  explains: boolean,
  rules: Rules,
): void {
  for (const [name, total] of totals?.read() ?? []) {
    const { alias = name, reserved: builtIn } = rules.keyInfo(name);
    if (builtIn || reserved.has(alias) || Object.hasOwn(fields, alias)) {
      fields[underscored(alias, fields)] = total;
    } else if (!omit?.includes(name)) {
      fields[alias] = total;
    }
  }
  if (!omit?.includes('calls')) calls?.addTo(fields, explains, rules);
}

/** Metadata with the name of one of the line's own fields is kept, with a leading underscore. */
function makeWay(metadata: Fields, fields: Fields, reserved: ReadonlySet<string>): Fields {
  const clashes = (key: string): boolean => reserved.has(key) || Object.hasOwn(fields, key);
  if (!Object.keys(metadata).some(clashes)) return metadata;
  return Object.fromEntries(
    Object.entries(metadata).map(([key, value]) => [
      clashes(key) ? underscored(key, metadata, fields) : key,
      value,
    ]),
  );
}

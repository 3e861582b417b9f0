// The one builder of closing lines, for every kind of work.
import type { Summary, Unit } from '../context/unit.js';
import {
  type Fields,
  type RawFields,
  type Value,
  isFields,
  setField,
  underscored,
} from '../model/event.js';
import { TRUNCATED_KEY, cutText } from '../model/text.js';
import { threeDecimals } from '../runtime/clock.js';
import type { KnownSecrets } from '../secrets/known.js';
import { hideFound } from '../secrets/repeats.js';
import type { Rules } from '../secrets/rules.js';
import type { Finder } from '../secrets/spans.js';
import { asCut, markIfCut } from '../values/cut-lists.js';
import { mapText } from '../values/map-text.js';
import {
  type Scrubbing,
  snapshotField,
  snapshotFields,
  snapshotParams,
} from '../values/snapshot.js';
import { withoutLibraryFrames } from '../values/stack.js';
import type { Errors } from './errors.js';
import { shapeFields } from './options.js';
import type { Input, Verdict, Work } from './work.js';

/** What the unit has gathered for the line. */
export interface Gathered extends Pick<Unit, 'totals' | 'calls'> {
  readonly verdict: Verdict;
  /** Whether the work failed or is slow. */
  readonly explains: boolean;
  readonly errors: Errors | undefined;
  /** The fields that few lines have, and those that a plugin added. */
  readonly extras: RawFields | undefined;
  /** Finds all of the work's secrets. It costs a search, so it is asked only for an error. */
  readonly findInErrors: () => Finder | undefined;
}

export class ClosingLine implements Scrubbing {
  /** Starts at the size of a line. Its error has half as much again. */
  budget: number;
  readonly standIns: Input['standIns'];
  findInErrors: Scrubbing['findInErrors'];

  private readonly rules: Rules;
  private readonly fields: Record<string, Value> = {};
  private params: Value | undefined;

  constructor(
    private readonly input: Input,
    readonly known: KnownSecrets,
  ) {
    this.rules = known.rules;
    this.budget = this.rules.limits.line;
    this.standIns = input.standIns;
  }

  copyParams(): this {
    this.params = snapshotParams(this.input.params?.(), this.rules, this);
    return this;
  }

  /** For work that is still open. */
  summary(waitingFor: string | undefined): Summary {
    this.addHeading();
    if (waitingFor) this.fields.waiting_for = this.safe('waiting_for', waitingFor);
    this.hideRepeats('waiting_for');
    return { name: this.title(true), fields: this.fields };
  }

  build(work: Work, gathered: Gathered): { message: string; fields: Record<string, Value> } {
    const { fields, rules } = this;
    const { outcome } = gathered.verdict;
    const { omit, params: shown } = work.options;
    const { status = 0 } = outcome;
    const namesAlone =
      shown === 'keys' || (shown === 'failed' && !gathered.explains && status < 400);
    this.findInErrors = gathered.findInErrors;
    this.addHeading();
    if (outcome.status !== undefined) fields.status = outcome.status;
    if (outcome.aborted) fields.aborted = true;
    fields.duration_ms = threeDecimals(outcome.duration);
    if (gathered.extras) Object.assign(fields, snapshotFields(gathered.extras, rules, this));
    if (this.params !== undefined) fields.params = namesAlone ? namesIn(this.params) : this.params;
    markIfCut(fields, 'params');
    const details = work.details?.();
    for (const key in details)
      if (details[key] !== undefined) fields[key] = this.safe(key, details[key]);
    if (outcome.error)
      this.addErrors(outcome.error, omit?.includes('error') ? undefined : gathered.errors);
    // The libraries' frames say nothing of an error that the application means to give, such as a 401.
    if (fields.error && status >= 400 && !outcome.failed)
      fields.error = mapText(fields.error, withoutLibraryFrames);
    this.hideRepeats('params');
    this.hideRepeats('headers');

    const title = this.title(!omit?.includes('path'));
    const message = outcome.status === undefined ? title : `${title} ${outcome.status}`;
    const shaped = shapeFields(fields, work.options);
    addTotals(shaped, work, gathered, rules);
    this.hideRepeats('calls', shaped);
    return { message: cutText(message, rules.limits.message), fields: shaped };
  }

  private safe(key: string, value: unknown): Value {
    // A number, such as that of the bytes, has nothing to hide unless a rule of the user's says so.
    if (typeof value === 'number' && !this.rules.replace) return value;
    return snapshotField(key, value, this.rules, undefined, this) ?? null;
  }

  private addHeading(): void {
    const { heading, name } = this.input;
    if (!heading) return;
    this.fields.method = this.safe('method', heading.method);
    this.fields.path = this.safe('path', heading.path);
    // A token that only its place in the path gives away may be in a param or the error too.
    if (this.fields.path !== name) this.known.search(name);
    this.hideRepeats('path');
    if (heading.route !== undefined) this.fields.route = this.safe('route', heading.route);
  }

  private title(showsPath: boolean): string {
    const { fields, input, rules } = this;
    if (!input.heading) return rules.text(input.name, rules.limits.message);
    const method = rules.recurring(input.heading.method);
    const place = fields.route ?? (showsPath ? fields.path : undefined);
    return typeof place === 'string' ? `${method} ${place}` : method;
  }

  private addErrors(first: unknown, errors: Errors | undefined): void {
    const { fields, rules } = this;
    const copy = (error: unknown): Value => {
      // Whatever the input has used up, the error is what the line is read for.
      const budget = Math.max(this.budget, 0) + Math.ceil(rules.limits.line / 2);
      const scrubbing = { budget, find: this.findInErrors?.() };
      return snapshotField('error', error, rules, undefined, scrubbing) ?? null;
    };
    fields.error = copy(first);
    if (errors?.later.length) fields.later_errors = copy(errors.later);
    if (errors?.cut) fields.later_errors_truncated = true;
    markIfCut(fields, 'later_errors');
  }

  private hideRepeats(key: string, fields = this.fields): void {
    const find = this.known.finder(key === 'path' ? 'path' : 'data');
    const value = find && fields[key];
    if (find && value) fields[key] = mapText(value, (text) => hideFound(text, find));
  }
}

function namesIn(params: Value): readonly Value[] {
  if (!isFields(params)) return [];
  const names = Object.keys(params).filter((name) => !name.endsWith(TRUNCATED_KEY));
  return params[TRUNCATED_KEY] ? asCut(names) : names;
}

function addTotals(
  fields: Record<string, Value>,
  { reserved, options: { omit } }: Work,
  { totals, calls, explains }: Gathered,
  rules: Rules,
): void {
  for (const [name, total] of totals?.read() ?? []) {
    const { alias = name, reserved: builtIn } = rules.keyInfo(name);
    if (builtIn || reserved.has(alias) || Object.hasOwn(fields, alias)) {
      fields[underscored(alias, fields)] = total;
    } else if (!omit?.includes(name)) {
      setField(fields, alias, total);
    }
  }
  if (!omit?.includes('calls')) calls?.addTo(fields, explains, rules);
}

/** Adds fields that give way to the application's own of the same name. */
export function addUnlessTaken(
  fields: Record<string, Value>,
  more: Fields,
  metadata: Fields,
): void {
  for (const [key, value] of Object.entries(more)) {
    if (!Object.hasOwn(metadata, key) && !Object.hasOwn(fields, key)) fields[key] = value;
  }
}

/** Metadata with the name of one of the line's own fields is kept, with a leading underscore. */
export function makeWay(metadata: Fields, fields: Fields, reserved: ReadonlySet<string>): Fields {
  const clashes = (key: string): boolean => reserved.has(key) || Object.hasOwn(fields, key);
  if (!Object.keys(metadata).some(clashes)) return metadata;
  return Object.fromEntries(
    Object.entries(metadata).map(([key, value]) => [
      clashes(key) ? underscored(key, metadata, fields) : key,
      value,
    ]),
  );
}

import type { Value } from '../model/event.js';
import { collectSecrets } from '../secrets/collect.js';
import { mapText } from '../values/map-text.js';
import {
  bothFinders,
  findAllButWords,
  firstFew,
  hideFound,
  repeatFinder,
  segmentFinder,
} from '../secrets/repeats.js';
import type { Rules } from '../secrets/rules.js';
import { isOneTimePath } from '../secrets/paths.js';
import { type Scrubbing, snapshotField, snapshotParams } from '../values/snapshot.js';
import type { Finder } from '../secrets/spans.js';

/** The shortest secret that is looked for. In data, a short one is too likely to be a coincidence. */
const SHORTEST_IN_ERRORS = 3;
const SHORTEST_IN_DATA = 6;
const SHORTEST_IN_PATHS = 12;

/** What a request, task or message was given. Its secrets are hidden wherever they turn up again. */
export class Input implements Scrubbing {
  /** Scrubbed. */
  params: Value | undefined;
  readonly secrets: string[] = [];
  /** Secrets from a path, which are hidden however short they are. */
  segments: string[] | undefined;
  /** Starts at the size of a line. Its error has half as much again. */
  budget: number;
  /** False once some input was too large to be searched for its secrets. */
  private searched = true;
  private spelt: Map<string, string[]> | undefined;
  private first: string[] | undefined;

  /** `place` is a request's path, or the name of a message. */
  constructor(
    readonly rules: Rules,
    private readonly place: string = '',
  ) {
    this.budget = rules.limits.line;
  }

  expectsCode(): boolean {
    return isOneTimePath(this.place);
  }

  setsPassword(): boolean {
    return /passw(?:or)?d/i.test(this.place.slice(0, 256));
  }

  copyParams(params: unknown): void {
    this.params = snapshotParams(params, this.rules, this);
  }

  /** Learns the secrets of something that is not shown whole, and that an error may quote. */
  learn(source: unknown): void {
    if (this.searched) this.searched = collectSecrets(source, this.rules, this, this.secrets);
  }

  /** A scrubbed path without the secrets that are known so far, but for those that may be words. */
  withoutLongRepeats(path: Value): Value {
    if (this.secrets.length === 0 || typeof path !== 'string') return path;
    return hideFound(
      path,
      repeatFinder(this.secrets, SHORTEST_IN_PATHS, (this.spelt ??= new Map())),
    );
  }

  withoutRepeats(value: Value): Value {
    if (!this.segments && this.secrets.length === 0) return value;
    const find = this.finder(SHORTEST_IN_DATA);
    return mapText(value, (text) => hideFound(text, find));
  }

  /** Adds the error to a line's fields, and hides the secrets that these repeat. */
  complete(fields: Record<string, Value>, error: unknown): void {
    const { rules } = this;
    if (fields.params !== undefined) fields.params = this.withoutRepeats(fields.params);
    if (fields.headers !== undefined) fields.headers = this.withoutRepeats(fields.headers);
    if (error === undefined) return;
    const known = this.segments || this.secrets.length > 0;
    let find = known ? this.finder(SHORTEST_IN_ERRORS) : undefined;
    if (!this.searched) find = bothFinders(findAllButWords, find);
    // Whatever the input has used up, the error is what the line is read for.
    const budget = Math.max(this.budget, 0) + Math.ceil(rules.limits.line / 2);
    fields.error = snapshotField('error', error, rules, undefined, { budget, find }) ?? null;
  }

  /** For the work's other lines. There may be many, so each looks for only the first secrets. */
  findFirst(): Finder | undefined {
    if (!this.segments && this.secrets.length === 0) return undefined;
    return this.finder(
      SHORTEST_IN_ERRORS,
      (this.first ??= firstFew(this.secrets, (this.spelt ??= new Map()))),
    );
  }

  private finder(shortest: number, secrets: readonly string[] = this.secrets): Finder {
    const { segments = [] } = this;
    const long = segments.filter(({ length }) => length >= SHORTEST_IN_DATA);
    const find = repeatFinder([...long, ...secrets], shortest, (this.spelt ??= new Map()));
    return long.length < segments.length ? bothFinders(find, segmentFinder(segments)) : find;
  }
}

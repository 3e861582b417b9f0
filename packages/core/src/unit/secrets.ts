// When a unit learns its secrets, and for how long it keeps them.
import type { Unit } from '../context/unit.js';
import { attempt, reportLimited } from '../runtime/faults.js';
import { KnownSecrets } from '../secrets/known.js';
import { bothFinders } from '../secrets/repeats.js';
import type { Rules } from '../secrets/rules.js';
import type { Finder } from '../secrets/spans.js';
import type { Input, Work } from './work.js';

/** A task that starts the next for ever must not keep all that came before it. */
const MOST_GENERATIONS = 8;

export class UnitSecrets {
  private known: KnownSecrets | undefined;
  /** How many open tasks, and errors yet to be printed, need the secrets after the unit's end. */
  private keepers = 0;
  private ended = false;
  private releaseParent: (() => void) | undefined;

  /** `parent` is the unit that started this one. Its secrets are this one's too. */
  constructor(private parent: Unit | undefined) {
    this.releaseParent = parent?.keepSecrets?.();
  }

  /** Whether something will look for the secrets after the work has gone. */
  get isKept(): boolean {
    return this.keepers > 0;
  }

  /** From now on the set is the closing line's, so that input which has changed is searched again. */
  use(known: KnownSecrets): void {
    this.known = known;
  }

  /** Searches all of the input. What was searched before is passed over. */
  learn(work: Work, metadata: readonly unknown[], rules: Rules): void {
    const wasComplete = this.known?.complete;
    try {
      const input = work.input(rules);
      const known = (this.known = secretsOf(input, rules, this.known));
      known.learn({ data: metadata });
      // Long work can fill the set with the secrets of metadata that it no longer has.
      if (wasComplete && !known.complete) {
        this.known = undefined;
        return this.learn(work, metadata, rules);
      }
      if (input.sources) known.learn(input.sources());
    } catch (error) {
      (this.known ??= new KnownSecrets(rules, '')).complete = false;
      reportLimited('input', 'the input could not be searched for its secrets', error);
    }
  }

  finder(rules: Rules): Finder | undefined {
    const [own, inherited] = [this.known?.finder('errors'), this.parent?.findSecrets?.(rules)];
    return own ? bothFinders(own, inherited) : inherited;
  }

  /** Keeps them past the unit's end, until the result is called. */
  keep(): () => void {
    this.keepers++;
    return () => {
      if (--this.keepers === 0 && this.ended) attempt('ending work', () => this.drop());
    };
  }

  end(generation: number): void {
    this.ended = true;
    if (this.keepers === 0 || generation > MOST_GENERATIONS) this.drop();
  }

  private drop(): void {
    const { releaseParent } = this;
    this.known = this.parent = this.releaseParent = undefined;
    releaseParent?.();
  }
}

/** A set with the secrets that the input names outright. It is a new one unless `before` will do. */
export function secretsOf(input: Input, rules: Rules, before?: KnownSecrets): KnownSecrets {
  const known = before?.rules === rules ? before : new KnownSecrets(rules, input.name);
  known.segments = input.segments ?? known.segments;
  for (const secret of input.secrets ?? []) known.add(secret);
  return known;
}

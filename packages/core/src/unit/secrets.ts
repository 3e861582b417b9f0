import type { RawFields } from '../model/event.js';
import { attempt } from '../runtime/faults.js';
import { bothFinders } from '../secrets/repeats.js';
import type { Rules } from '../secrets/rules.js';
import type { Finder } from '../secrets/spans.js';
import { Input } from './input.js';
import type { Work } from './work.js';

interface Search {
  readonly of: readonly unknown[];
  readonly input: Input;
}

/**
 * The secrets that a unit has so far, for the lines that its work logs. A loop may log once for each
 * item of the input, and change the metadata each time, so each is searched only when it has changed.
 */
export class Secrets {
  private inInput: Search | undefined;
  private inMetadata: Search | undefined;

  constructor(private readonly work: Work) {}

  finder(rules: Rules, metadata: readonly RawFields[]): Finder | undefined {
    const { work } = this;
    this.inInput = search(this.inInput, rules, work.arrivals?.() ?? [], (it) => work.teach?.(it));
    this.inMetadata = search(this.inMetadata, rules, metadata, (it) => {
      for (const fields of new Set(metadata)) it.learn(fields);
    });
    const [first, second] = [this.inInput.input.findFirst(), this.inMetadata.input.findFirst()];
    return first ? bothFinders(first, second) : second;
  }
}

function search(
  last: Search | undefined,
  rules: Rules,
  of: readonly unknown[],
  teach: (input: Input) => void,
): Search {
  if (last?.input.rules === rules && last.of.every((each, at) => each === of[at])) return last;
  const input = new Input(rules);
  attempt("reading the input's secrets", () => teach(input));
  return { of, input };
}

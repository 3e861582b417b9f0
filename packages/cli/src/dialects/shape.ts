// Finds the parts of another logger's line by what they look like, wherever they are in it. A value
// counts if its key is a likely name and it has the right form, so no list of layouts is needed.
import { isAmount, isObject, type Fields } from '../line/entry.js';
import { isEmpty } from './fields.js';

const MAX_DEPTH = 3;
const MAX_HOLDERS = 50;
const MAX_NAMES = 5000;

/** What is inside these was named by a client, or tells of a call to another service. */
const NOT_THE_LINES_OWN =
  /^(?:headers|query|params|body|cookies|config|err|error|call)$|^(?:upstream|outgoing|outbound)/;

/** The line, or an object in it. */
export interface Holder {
  fields: Fields;
  /** Where it is, unless it is the line. */
  spot?: Spot;
}

export interface Spot {
  holder: Holder;
  key: string;
  value: unknown;
}

export class Shape {
  /** The outer ones first. */
  readonly holders: Holder[];
  readonly #spots: (Spot & { name: string })[] = [];

  constructor(line: Fields) {
    this.holders = [{ fields: line }];
    for (const holder of this.holders) {
      for (const key in holder.fields) {
        const spot = { holder, key, value: holder.fields[key], name: plainName(key) };
        this.#spots.push(spot);
        if (this.holders.length < MAX_HOLDERS && isWorthOpening(spot.value, spot.name, holder))
          this.holders.push({ fields: spot.value, spot });
      }
    }
  }

  /** The outermost value that passes the test. `name` is for keys in lower case, with letters alone. */
  find(name: RegExp, test: (value: unknown) => unknown): Spot | undefined {
    return this.#spots.find(
      (spot) => name.test(spot.name) && isThere(spot) && Boolean(test(spot.value)),
    );
  }

  /** The first number that follows an object in the line. */
  numberAfter({ spot }: Holder): Spot | undefined {
    const later = this.#spots.slice(this.#spots.findIndex((one) => one === spot) + 1);
    return later.find((one) => one.holder === spot?.holder && isThere(one) && isAmount(one.value));
  }

  /** Removes the objects from which everything has been taken. */
  tidy(): void {
    for (const { fields, spot } of this.holders.toReversed()) {
      if (isEmpty(fields) && Object.keys(fields).length > 0) takeFrom(spot);
    }
  }
}

/** Removes a value from the line, and returns it. */
export function takeFrom(spot: Spot | undefined): unknown {
  if (spot) spot.holder.fields[spot.key] = undefined;
  return spot?.value;
}

function isThere({ holder, key }: Spot): boolean {
  return holder.fields[key] !== undefined;
}

function isWorthOpening(value: unknown, name: string, holder: Holder): value is Fields {
  if (!isObject(value) || Array.isArray(value) || NOT_THE_LINES_OWN.test(name)) return false;
  return typeof value.stack !== 'string' && depthOf(holder) < MAX_DEPTH;
}

function depthOf({ spot }: Holder): number {
  return spot ? 1 + depthOf(spot.holder) : 0;
}

const plainNames = new Map<string, string>();

function plainName(key: string): string {
  let name = plainNames.get(key);
  if (name === undefined) {
    if (plainNames.size === MAX_NAMES) plainNames.clear();
    name = key.toLowerCase().replace(/[^a-z]/g, '');
    if (key.length < 100) plainNames.set(key, name);
  }
  return name;
}

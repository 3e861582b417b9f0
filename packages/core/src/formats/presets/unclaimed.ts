// What every preset does: take the fields that its back end has names for, and keep the others
// clear of those names.
import { type Fields, type LogEvent, type Value, isFields } from '../../model/event.js';
import { find, member, replaced } from '../paths.js';

/** An event as the object that a back end expects. `time` is in ISO 8601. */
export type Preset = (event: LogEvent, time: string) => Fields;

/** Gives a value the back end's type, or undefined if it cannot have that type. */
export type As = (value: Value) => Value | undefined;

export const asText: As = (value) => (typeof value === 'string' ? value : undefined);

export const asId: As = (value) => (typeof value === 'number' ? String(value) : asText(value));

export const asInteger: As = (value) => (Number.isSafeInteger(value) ? value : undefined);

export const asNanoseconds: As = (milliseconds) =>
  typeof milliseconds === 'number' ? asInteger(Math.round(milliseconds * 1e6)) : undefined;

/** A request to a proxy has a whole URL as its target. */
export function asPath(target: Value | undefined): string | undefined {
  if (typeof target !== 'string') return undefined;
  return target.replace(/^[a-z][a-z\d+.-]*:\/\/[^/]*\/?/i, '/');
}

function asMatch(pattern: RegExp): As {
  return (value) => (typeof value === 'string' && pattern.test(value) ? value : undefined);
}

export const asTraceId: As = asMatch(/^[\da-f]{32}$/);
export const asSpanId: As = asMatch(/^[\da-f]{16}$/);

/** A preset's own part of a line. What is undefined or empty is left out. */
export interface Draft {
  readonly [key: string]: Value | Draft | undefined;
}

export interface Names {
  /** Matches the keys that mean something to the back end. */
  readonly reserved?: RegExp;
  /** Objects of the back end's in which a user's keys may stand too, and the names inside them. */
  readonly shared?: Readonly<Record<string, Names>>;
  /** Another name for a field that the back end would refuse under its own. */
  readonly rename?: (key: string, value: Value) => string;
}

export const NONE: Names = {};

/** The metadata and fields of an event that a preset has not taken yet. */
export class Unclaimed {
  private rest: Fields;

  constructor(private readonly event: LogEvent) {
    this.rest = { ...event.metadata, ...event.fields };
  }

  /** Takes a value if it has the right type. If not, it stays among the user's fields. */
  any(path: string, as: As): Value | undefined {
    const found = find(this.rest, path);
    const value = found && as(found.value);
    if (found && value !== undefined) this.rest = replaced(this.rest, found.keys, undefined);
    return value;
  }

  /** A call's `host` or `service` is the one that it talks to, not the one that logs. */
  metadata(path: string, as: As): Value | undefined {
    return find(this.event.fields, path) ? undefined : this.any(path, as);
  }

  /** Only on a request line is `status` or `path` known to be the request's. */
  request(key: string, as: As): Value | undefined {
    return this.event.kind === 'request' ? this.closing(key, as) : undefined;
  }

  /** A field of the line that ends a request or a task. */
  closing(key: string, as: As): Value | undefined {
    const { kind, fields } = this.event;
    return kind && Object.hasOwn(fields, key) ? this.any(key, as) : undefined;
  }

  /** The whole line. A user's key that the back end would misread gets leading underscores. */
  after(draft: Draft, names: Names): Fields {
    return merged(pruned(draft) ?? {}, this.rest, names);
  }
}

function pruned(draft: Draft): Fields | undefined {
  let result: Record<string, Value> | undefined;
  for (const [key, part] of Object.entries(draft)) {
    const value = isFields(part as Value) ? pruned(part as Draft) : (part as Value | undefined);
    if (value !== undefined) (result ??= {})[key] = value;
  }
  return result;
}

function merged(own: Fields, rest: Fields, { reserved, shared = {}, rename }: Names): Fields {
  const result: Record<string, Value> = { ...own };
  const isTaken = (key: string): boolean =>
    Object.hasOwn(result, key) || key === '__proto__' || reserved?.test(key) === true;

  for (const [key, value] of Object.entries(rest)) {
    if (isFields(value) && Object.hasOwn(shared, key)) {
      result[key] = merged((member(own, key) ?? {}) as Fields, value, shared[key] as Names);
      continue;
    }
    let name = rename?.(key, value) ?? key;
    while (isTaken(name) || (name !== key && Object.hasOwn(rest, name))) name = `_${name}`;
    result[name] = value;
  }
  return result;
}

/** Matches each of the dotted names in `list`, and what is under it: back ends read dots as nesting. */
export function reserve(list: string): RegExp {
  return new RegExp(`^(?:${list.trim().replaceAll('.', '\\.').split(/\s+/).join('|')})(?:\\.|$)`);
}

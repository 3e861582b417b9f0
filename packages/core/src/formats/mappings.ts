// The ready-made mappings for `json({ map })`.
import {
  type Fields,
  type LogEvent,
  type RawFields,
  type Value,
  isFields,
  underscored,
} from '../model/event.js';
import { type Reader, callback, listOf, recordOf, refuse, string } from '../model/options.js';
import { find, member, replaced, without } from './paths.js';

/** Takes a line as an object, and returns the object to write. What it adds is scrubbed. */
export type Mapping = (line: Fields, event: LogEvent) => RawFields;

type Converter = (value: Value, event: LogEvent) => unknown;

const ONLY_MOVES = Symbol.for('canonlog.mapping');

/** Marks a mapping that brings in no new value and runs no code of the user's. */
function moves(mapping: (line: Fields) => Fields): Mapping {
  return Object.assign(mapping, { [ONLY_MOVES]: true });
}

export function onlyMoves(mapping: Mapping): mapping is (line: Fields) => Fields {
  return ONLY_MOVES in mapping;
}

/** A promise would be of no use to a line, and its rejection would end the process. */
export function atOnce<T>(answer: T): T {
  const promise = answer as Partial<PromiseLike<unknown>> | null | undefined;
  if (typeof promise?.then !== 'function') return answer;
  promise.then(undefined, () => {});
  throw new TypeError('a mapping returned a promise, but must answer at once');
}

const name: Reader<string> = (value, path) =>
  string(value, path).split('.').includes('__proto__')
    ? refuse(path, 'a name other than __proto__', value)
    : (value as string);

/** Gives keys new names where they stand: `{ msg: 'message', 'error.type': 'kind' }`. */
function rename(names: Readonly<Record<string, string>>): Mapping {
  const wanted = Object.entries(recordOf(name)(names, 'mapping.rename()'));
  return moves((line) => {
    const found = wanted.flatMap(([path, to]): Renaming[] => {
      const keys = find(line, path)?.keys;
      return keys ? [{ keys, to }] : [];
    });
    return renamed(line, found) as Fields;
  });
}

interface Renaming {
  readonly keys: readonly string[];
  readonly to: string;
}

/** All at once, so that two keys can swap. A key that is in the way of a new name gets an underscore. */
function renamed(value: Value, renamings: readonly Renaming[]): Value {
  if (renamings.length === 0 || typeof value !== 'object' || value === null) return value;
  const inside = (key: string, old: Value): Value =>
    renamed(
      old,
      renamings
        .filter(({ keys }) => keys[0] === key && keys.length > 1)
        .map(({ keys, to }) => ({ keys: keys.slice(1), to })),
    );
  if (!isFields(value)) return value.map((item, index) => inside(String(index), item));

  const here = renamings.filter(({ keys }) => keys.length === 1);
  const newNames = Object.fromEntries(here.map(({ to }) => [to, true]));
  const result: Record<string, Value> = {};
  for (const [key, old] of Object.entries(value)) {
    const to = here.find(({ keys }) => keys[0] === key)?.to;
    const taken = Object.hasOwn(to === undefined ? newNames : result, to ?? key);
    result[taken ? underscored(to ?? key, value, newNames, result) : (to ?? key)] = inside(
      key,
      old,
    );
  }
  return result;
}

/** Puts these top-level keys first, in this order. */
function order(keys: readonly string[]): Mapping {
  const first = listOf(name)(keys, 'mapping.order()');
  return moves((line) => {
    const present = first.filter((key) => Object.hasOwn(line, key));
    return { ...Object.fromEntries(present.map((key) => [key, null])), ...line };
  });
}

/** Moves keys into an object: `group('http.request', ['method', 'path'])`. */
function group(under: string, paths: readonly string[]): Mapping {
  const place = name(under, "mapping.group()'s name").split('.');
  const wanted = listOf(string)(paths, "mapping.group()'s keys");
  return moves((line) => {
    let rest = line;
    const members: Record<string, Value> = {};
    for (const path of wanted) {
      const found = find(rest, path);
      if (!found) continue;
      const key = found.keys.at(-1) as string;
      members[Object.hasOwn(members, key) ? underscored(key, members) : key] = found.value;
      rest = replaced(rest, found.keys, undefined);
    }
    return rest === line ? line : placed(rest, place, members);
  });
}

/** Whatever is in the way is kept, with a leading underscore. */
function placed(fields: Fields, [key, ...deeper]: readonly string[], members: Fields): Fields {
  const old = key === undefined ? undefined : member(fields, key);
  if (key !== undefined && isFields(old)) return { ...fields, [key]: placed(old, deeper, members) };

  const added = key === undefined ? members : { [key]: placed({}, deeper, members) };
  const result: Record<string, Value> = {};
  for (const [kept, value] of Object.entries(fields)) {
    result[Object.hasOwn(added, kept) ? underscored(kept, fields, added, result) : kept] = value;
  }
  return { ...result, ...added };
}

/** Changes values that are present. A function that returns undefined removes its key. */
function convert(converters: Readonly<Record<string, Converter>>): Mapping {
  const wanted = Object.entries(recordOf(callback<Converter>())(converters, 'mapping.convert()'));
  return (line, event) => {
    const answers = wanted.flatMap(([path, converter]) => {
      const found = find(line, path);
      return found ? [{ keys: found.keys, answer: atOnce(converter(found.value, event)) }] : [];
    });
    // The answers are not yet values: they are scrubbed, as all that a mapping adds is.
    return answers.reduce(
      (result, { keys, answer }) => replaced(result, keys, answer as Value),
      line,
    );
  };
}

/** Leaves keys out. */
function omit(paths: readonly string[]): Mapping {
  const unwanted = listOf(string)(paths, 'mapping.omit()');
  return moves((line) => unwanted.reduce(without, line));
}

/** Mappings for `json({ map })`. A key may be a dotted path, such as `error.stack`. */
export const mapping = Object.freeze({ rename, order, group, convert, omit });

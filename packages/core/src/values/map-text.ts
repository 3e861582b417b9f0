import { type Value, isFields, isList } from '../model/event.js';

/** A copy of scrubbed data with `change` applied to its text, and `changeKey` to its keys. */
export function mapText<T extends Value>(
  value: T,
  change: (text: string) => string,
  changeKey: (key: string) => string = (key) => key,
): T {
  if (typeof value === 'string') return change(value) as T;
  if (isList(value)) return value.map((item) => mapText(item, change, changeKey)) as Value as T;
  if (!isFields(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [changeKey(key), mapText(item, change, changeKey)]),
  ) as T;
}

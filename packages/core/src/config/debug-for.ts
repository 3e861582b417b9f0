// The file's `debugFor`: debug lines for the work of one user, or any other id, for a while.
import { type Scope, rawMetadata } from '../context/scope.js';
import * as read from '../model/options.js';

/** The fields that work must have, as text, and the time at which the wish lapses. */
export type DebugWish = Readonly<Record<string, string> & { until: string }>;

const isScalar = (value: unknown): boolean => value !== undefined && Object(value) !== value;

const scalar: read.Reader<string> = (value, path) =>
  value !== null && isScalar(value)
    ? String(value as string)
    : read.refuse(path, 'text, a number or a boolean', value);

export const readDebugWish: read.Reader<DebugWish> = (value, path) => {
  const { until = '', ...fields } = read.recordOf(scalar)(value, path);
  if (!/^\d{4}-\d\d-\d\d/.test(until) || Number.isNaN(Date.parse(until))) {
    read.refuse(`${path}.until`, 'a time such as "2027-01-05T12:00:00Z"', until);
  }
  if (Object.keys(fields).length === 0)
    read.refuse(path, 'given a field to match, such as user_id', value);
  return { ...fields, until };
};

export function isDebugged(wishes: readonly DebugWish[], scope: Scope): boolean {
  return wishes.some(({ until, ...wanted }) => {
    if (Date.now() >= Date.parse(until)) return false;
    const found = { ...rawMetadata(scope), ...scope.unit?.ids };
    return Object.entries(wanted).every(
      ([key, text]) => isScalar(found[key]) && String(found[key]) === text,
    );
  });
}

import { isAmount, isObject } from '../line/entry.js';
import { cut, MAX_LABEL, toLabel, type Label } from './label.js';

/** The columns of a select, an insert or an update, between what stands before and after them. */
const COLUMNS =
  /^(select (?:distinct )?|insert into \S+ ?\(|update \S+ set )(.+?)( from .*|\) ?values.*| where .*)$/is;
/** The logger cuts a name at 500 characters. */
const MAX_STATEMENT = 2000;

/** A group in a line's `calls`. */
export interface Call {
  kind: Label;
  name: Label;
  count: number;
  ms: number;
  repeated: boolean;
  failed: boolean;
  status: Label;
  at: Label;
}

export function callsOf(calls: unknown): Call[] {
  if (!Array.isArray(calls)) return [];
  return calls.slice(0, 20).flatMap((call: unknown) => {
    if (!isObject(call) || !isAmount(call.count) || !isAmount(call.ms)) return [];
    return {
      kind: toLabel(call.kind),
      name: toLabel(typeof call.name === 'string' ? shortened(call.name, MAX_LABEL) : call.name),
      count: call.count,
      ms: call.ms,
      repeated: call.repeated === true,
      failed: isAmount(call.errors) && call.errors > 0,
      status: toLabel(call.status),
      at: toLabel(call.at),
    };
  });
}

/** A statement's table and conditions tell the most about it, so its columns go first, then its middle. */
export function shortened(name: string, length: number): string {
  if (name.length <= length) return name;
  const [, head, columns, tail] = COLUMNS.exec(name.slice(0, MAX_STATEMENT)) ?? [];
  const text = columns
    ? head + cut(columns, Math.max(1, length - head!.length - tail!.length)) + tail
    : name;
  if (text.length <= length) return text;
  const half = Math.floor(length / 2);
  return cut(text, length - half) + Array.from(text.slice(-half)).join('');
}

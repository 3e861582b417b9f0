// The ids that follow the work to a job or to another service. Nothing else of a scope travels.
import { log } from '@canonlog/core';
import { currentScope } from '@canonlog/core/internal';

const NAMES = ['request_id', 'user_id', 'trace_id', 'span_id', 'trace_flags'] as const;

export type Ids = Partial<Record<(typeof NAMES)[number], string | number>>;

export function currentIds(): Ids {
  // A request's own ids have their usual names here, whatever its line calls them.
  const own = currentScope()?.unit?.ids;
  const fields = { ...own, ...log.metadata() };
  return onlyIds({ ...fields, request_id: own?.request_id ?? fields.request_id });
}

/** Visible ASCII is safe in a header. A user's id goes into none, and may be any short text. */
export function onlyIds(fields: unknown): Ids {
  const ids: Ids = {};
  for (const name of NAMES) {
    const given = (fields as Record<string, unknown> | undefined)?.[name];
    const id = typeof given === 'bigint' ? String(given) : given;
    const allowed = name === 'user_id' ? /^.{1,128}$/ : /^[!-~]{1,128}$/;
    if (typeof id === 'number' || (typeof id === 'string' && allowed.test(id))) ids[name] = id;
  }
  return ids;
}

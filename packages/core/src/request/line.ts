// The fields of a request line.
import type { Value } from '../model/event.js';
import { threeDecimals } from '../runtime/clock.js';
import { attempt } from '../runtime/faults.js';
import type { Rules } from '../values/rules.js';
import { snapshotField, snapshotFields, snapshotParams } from '../values/snapshot.js';
import type { Params, RawRequest } from './framework.js';
import type { CheckedOptions, Outcome } from './options.js';
import { hidePathParams, hideRepeats, mergeParams, secretPathParams } from './params.js';

/** All that is known of a finished request, still unscrubbed. */
export interface Facts {
  readonly outcome: Outcome;
  readonly context: unknown;
  readonly headers: RawRequest['headers'];
  readonly params: Params;
  readonly ip: string | undefined;
  readonly bytes: number;
  /** Fields that few lines have, and those that a plugin added. */
  readonly extras: object | undefined;
}

export function describeRequest(
  facts: Facts,
  options: CheckedOptions,
  rules: Rules,
): { message: string; fields: Record<string, Value> } {
  const { outcome, headers } = facts;
  const secrets: string[] = [];
  const fields: Record<string, Value> = {};
  const show = (key: string, value: unknown): void => {
    const copy = value === undefined ? value : snapshotField(key, value, rules);
    if (copy !== undefined) fields[key] = copy;
  };

  let { path } = outcome;
  const hidden = secretPathParams(facts.params, rules);
  if (hidden) {
    path = hidePathParams(path, outcome.route, hidden);
    secrets.push(...[...hidden.values()].flat());
  }
  show('method', outcome.method);
  show('path', path);
  show('route', outcome.route);
  fields.status = outcome.status;
  if (outcome.aborted) fields.aborted = true;
  fields.duration_ms = threeDecimals(outcome.duration);
  if (facts.extras) Object.assign(fields, snapshotFields(facts.extras, rules));

  const params = snapshotParams(chooseParams(facts, options, rules), rules, secrets);
  if (params !== undefined) fields.params = params;
  show('ip', facts.ip);
  show('user_agent', headers['user-agent']);
  fields.bytes = facts.bytes;
  const listed = options.headers?.filter((name) => Object.hasOwn(headers, name));
  if (listed?.length)
    show('headers', Object.fromEntries(listed.map((name) => [name, headers[name]])));
  show('error', outcome.error);

  // Secrets that the `params` option kept off the line can still turn up in its error.
  if (outcome.error && options.params !== undefined) {
    snapshotParams(mergeParams(facts.params, undefined, rules.limits.width), rules, secrets);
  }
  for (const key of secrets.length > 0 ? ['params', 'headers', 'error'] : []) {
    if (fields[key] !== undefined) fields[key] = hideRepeats(fields[key], secrets, rules);
  }

  const place = options.omit?.includes('path') ? fields.route : (fields.route ?? fields.path);
  const message = `${outcome.method} ${typeof place === 'string' ? `${place} ` : ''}${outcome.status}`;
  return { message, fields };
}

function chooseParams(facts: Facts, { params = true }: CheckedOptions, rules: Rules): unknown {
  if (typeof params === 'function')
    return attempt('the params option', () => params(facts.context));
  if (params === false) return undefined;
  const allowed = params === true ? undefined : params;
  return attempt("reading a request's params", () =>
    mergeParams(facts.params, allowed, rules.limits.width),
  );
}

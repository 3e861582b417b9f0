// The fields of a request line.
import type { Value } from '../model/event.js';
import { threeDecimals } from '../runtime/clock.js';
import { attempt } from '../runtime/faults.js';
import type { Rules } from '../values/rules.js';
import { snapshotField, snapshotFields, snapshotParams } from '../values/snapshot.js';
import type { Params, RawRequest } from './framework.js';
import type { CheckedOptions, Outcome } from './options.js';
import { hidePathParams, mergeParams, secretPathParams } from './params.js';
import { hideRepeats } from '../values/repeats.js';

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
  const show = (key: string, value: unknown): Value => snapshotField(key, value, rules) ?? null;

  const hidden = secretPathParams(facts.params, rules);
  const path = hidden ? hidePathParams(outcome.path, outcome.route, hidden) : outcome.path;
  const fields: Record<string, Value> = {
    method: show('method', outcome.method),
    path: show('path', path),
  };
  if (outcome.route !== undefined) fields.route = show('route', outcome.route);
  fields.status = outcome.status;
  if (outcome.aborted) fields.aborted = true;
  fields.duration_ms = threeDecimals(outcome.duration);
  if (facts.extras) Object.assign(fields, snapshotFields(facts.extras, rules));

  const params = snapshotParams(chooseParams(facts, options, rules), rules, secrets);
  if (params !== undefined) fields.params = params;
  if (facts.ip !== undefined) fields.ip = show('ip', facts.ip);
  const agent = headers['user-agent'];
  if (agent !== undefined) fields.user_agent = show('user_agent', agent);
  fields.bytes = facts.bytes;
  const listed = options.headers?.filter((name) => Object.hasOwn(headers, name));
  if (listed?.length) {
    fields.headers = show(
      'headers',
      Object.fromEntries(listed.map((name) => [name, headers[name]])),
    );
  }
  if (outcome.error !== undefined) fields.error = show('error', outcome.error);

  if (outcome.error) collectSecrets(facts, rules, secrets);
  if (hidden || secrets.length > 0) {
    const segments = [...(hidden?.values() ?? [])].flat();
    for (const key of ['params', 'headers', 'error']) {
      if (fields[key] !== undefined)
        fields[key] = hideRepeats(fields[key], secrets, rules, segments);
    }
  }

  const place = options.omit?.includes('path') ? fields.route : (fields.route ?? fields.path);
  const message = `${outcome.method} ${typeof place === 'string' ? `${place} ` : ''}${outcome.status}`;
  return { message, fields };
}

/** An error may quote a secret that is not on the line: a header, or a param that was left out. */
function collectSecrets({ params, headers }: Facts, rules: Rules, secrets: string[]): void {
  for (const source of [params.body, params.query, headers]) snapshotParams(source, rules, secrets);
  const credentials = /^\w+ (\S+)$/.exec(headers.authorization ?? '')?.[1];
  if (credentials) secrets.push(credentials);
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

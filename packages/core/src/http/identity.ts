import { randomUUID } from 'node:crypto';
import { attempt, reportOnce } from '../runtime/faults.js';
import type { RawRequest } from './framework.js';
import type { CheckedOptions } from './options.js';

export const ID_HEADER = 'X-Request-Id';

/** Visible ASCII only, so that the id is safe in a header and in every format. */
function wellFormed(id: unknown): id is string {
  return typeof id === 'string' && /^[!-~]{1,128}$/.test(id);
}

export function chooseRequestId(
  request: RawRequest,
  context: unknown,
  { header, trust = true, generate }: Exclude<CheckedOptions['requestId'], false> = {},
): string {
  const given = trust && request.headers[header ? header.toLowerCase() : 'x-request-id'];
  if (wellFormed(given)) return given;
  const made = generate && attempt('the requestId option', () => generate(context));
  const id = typeof made === 'number' ? String(made) : made;
  if (wellFormed(id)) return id;
  if (id !== undefined) {
    reportOnce('the requestId option must give 1 to 128 visible ASCII characters; a UUID is used');
  }
  return randomUUID();
}

/** Only the id: the rest of a user's record is not for the log. */
export function userIdOf(user: unknown): unknown {
  if (typeof user === 'string' || typeof user === 'number' || typeof user === 'bigint') return user;
  const { id, sub } = (user ?? {}) as { id?: unknown; sub?: unknown };
  return id ?? sub ?? undefined;
}

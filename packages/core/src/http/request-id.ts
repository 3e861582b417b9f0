import { randomUUID } from '../model/node-modules.js';
import { attempt, reportOnce } from '../runtime/faults.js';
import type { Exchange, IdHeader } from './exchange.js';
import type { CheckedOptions } from './options.js';

/** Visible ASCII only, so that the id is safe in a header and in every format. */
export function wellFormed(id: unknown): id is string {
  return typeof id === 'string' && /^[!-~]{1,128}$/.test(id);
}

/** The request's id, and the header that takes it to the client unless the response has one. */
export function chooseRequestId(
  exchange: Exchange,
  context: unknown,
  { header, trust = true, echo = true, generate }: Exclude<CheckedOptions['requestId'], false> = {},
): { id: string; header: IdHeader | undefined } {
  const name = header?.toLowerCase() ?? 'x-request-id';
  // What earlier middleware has chosen is the application's own id, unless an option chooses every id.
  const set = generate && !trust ? undefined : exchange.responseHeader(name);
  const given = typeof set === 'number' ? String(set) : (set ?? (trust && exchange.headers[name]));
  const id = wellFormed(given) ? given : makeId(generate, context);
  const sends = echo && (set === undefined || set === id);
  return { id, header: sends ? [header ?? 'X-Request-Id', id] : undefined };
}

function makeId(generate: ((context: unknown) => unknown) | undefined, context: unknown): string {
  const made = generate && attempt('the requestId option', () => generate(context));
  const id = typeof made === 'number' ? String(made) : made;
  if (wellFormed(id)) return id;
  if (id !== undefined) {
    reportOnce('the requestId option must give 1 to 128 visible ASCII characters; a UUID is used');
  }
  return randomUUID();
}

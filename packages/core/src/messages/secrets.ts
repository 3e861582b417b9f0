// The secrets of a message that no key marks.
import { mayHoldGraphQL, readGraphQL } from '../graphql/request.js';
import { rulesFor } from '../graphql/secrets.js';
import { attempt } from '../runtime/faults.js';
import { collectText } from '../secrets/collect.js';
import { isPlain, read } from '../model/kinds.js';
import type { Rules } from '../secrets/rules.js';
import { FILTERED } from '../model/text.js';

/** Events whose unnamed arguments are credentials, as in `emit('login', name, password)`. */
const SIGNS_IN = /log.?in|sign.?(?:in|up)|auth(?!or)|authori[sz]|register/i;

/** Where protocols put an event's arguments. These keys say nothing about their values. */
const CONTENT_KEYS = ['payload', 'data', 'params', 'args', 'arguments', 'value'];

export function carriesCredentials(event: string, rules: Rules): boolean {
  return SIGNS_IN.test(event) || rules.keyInfo(event).secret;
}

/** A copy without the arguments that are not objects, as no key says what they are. They go into `secrets`. */
export function hideUnnamed(
  params: Record<string, unknown>,
  rules: Rules,
  secrets: string[],
): Record<string, unknown> {
  const hide = (value: unknown): unknown => {
    if (isPlain(value)) return value;
    collectText(value, secrets);
    return FILTERED;
  };
  const hideContent = (value: unknown): unknown =>
    Array.isArray(value) ? value.slice(0, rules.limits.width + 1).map(hide) : hide(value);
  return Object.fromEntries(
    Object.keys(params)
      .slice(0, rules.limits.width + 1)
      .map((key) => {
        const value = read(params, key);
        return [
          key,
          value !== undefined && CONTENT_KEYS.includes(key) ? hideContent(value) : value,
        ];
      }),
  );
}

/** The rules for a message that is a GraphQL operation or holds one, as those of graphql-ws do. */
export function graphQLRules(message: unknown, rules: Rules): Rules | undefined {
  const request = attempt(undefined, () => {
    if (!isPlain(message)) return undefined;
    const body = [message, message.payload, message.data].find(
      (part) => isPlain(part) && mayHoldGraphQL({ body: part }),
    );
    return body ? readGraphQL({ body }, '', rules) : undefined;
  });
  return request && rulesFor(request, rules);
}

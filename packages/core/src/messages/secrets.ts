// The secrets of a message that no key marks.
import { type GraphQLRequest, mayHoldGraphQL, readGraphQL } from '../graphql/request.js';
import { attempt } from '../runtime/faults.js';
import { isPlain, keysOf, read } from '../model/kinds.js';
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
  secrets: unknown[],
): Record<string, unknown> {
  const hide = (value: unknown): unknown => {
    if (isPlain(value)) return value;
    secrets.push(value);
    return FILTERED;
  };
  const hideContent = (value: unknown): unknown =>
    Array.isArray(value) ? value.slice(0, rules.limits.width + 1).map(hide) : hide(value);
  return Object.fromEntries(
    keysOf(params, rules.limits.width)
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

/** The GraphQL operation that a message is, or holds as those of graphql-ws do. */
export function graphQLIn(message: unknown, rules: Rules): GraphQLRequest | undefined {
  return attempt(undefined, () => {
    if (!isPlain(message)) return undefined;
    const body = [message, message.payload, message.data].find(
      (part) => isPlain(part) && mayHoldGraphQL({ body: part }),
    );
    return body ? readGraphQL({ body }, '', rules) : undefined;
  });
}

// GraphQL's errors quote the values that they refuse, and a resolver's error may quote anything.
import type { Sources } from '../secrets/known.js';
import { type GraphQLRequest, parseJson } from './request.js';

/** More than are kept of any input's secrets, so the rest need not be decoded. */
const MOST_LITERALS = 500;

/** The sources of a request or a message, with the secrets that only its GraphQL gives away. */
export function withGraphQL(sources: Sources, request: GraphQLRequest | undefined): Sources {
  if (!request) return sources;
  const { literals, variables, secretVariables, secretsUnknown } = request;
  const values = (request.literalValues ??= literals.slice(0, MOST_LITERALS).flatMap(valuesOf));
  return {
    ...sources,
    data: [...variables.map((each) => ({ variables: each })), ...sources.data],
    secrets: [...(sources.secrets ?? []), ...secretVariables, ...values],
    unread: secretsUnknown || literals.length > MOST_LITERALS,
  };
}

/** A literal as it was written, and as an error may print its value. */
function valuesOf(literal: string): unknown[] {
  if (!literal.startsWith('"')) return [...new Set([literal, String(Number(literal) || literal)])];
  const isBlock = literal.startsWith('"""');
  const written = isBlock ? literal.slice(3, -3) : literal.slice(1, -1);
  const value = isBlock ? written.replaceAll('\\"""', '"""') : unescaped(literal);
  // A block string is printed with its lines indented anew.
  const lines = value.split(/[\r\n]+/, MOST_LITERALS + 1).map((line) => line.trim());
  return [...new Set([written, value, ...lines])];
}

/** JSON has all of GraphQL's escapes but `\u{…}`, and refuses a bare tab. */
function unescaped(literal: string): string {
  const json = literal.replace(
    /\\u\{0*((?:10|[\da-f])?[\da-f]{1,4})\}|\\.|\t/gi,
    (found, code?: string) => {
      if (!code && found !== '\t') return found;
      return JSON.stringify(code ? String.fromCodePoint(parseInt(code, 16)) : found).slice(1, -1);
    },
  );
  const value = parseJson(json);
  return typeof value === 'string' ? value : literal;
}

// What a response's body says of a failure that the application answered by itself.
import { parseJson } from '../graphql/request.js';
import { type BodyEnds, readEnds } from '../graphql/response.js';
import { isPlain } from '../model/kinds.js';

const LARGEST_ERROR_BODY = 16_384;

export function mayExplain(bytes: number, type: unknown): boolean {
  return (
    bytes <= LARGEST_ERROR_BODY && typeof type === 'string' && /^[^;]{1,64}[/+]json\b/i.test(type)
  );
}

/** Where APIs put their words, and the objects that those may be in: problem+json, OAuth, tRPC, JSON:API. */
const MESSAGE_KEYS = ['message', 'detail', 'error_description', 'errorMessage', 'msg'];
const INNER_KEYS = ['error', 'json', 'errors', 'title'];

export function errorInBody(body: BodyEnds, encoding: unknown): object | undefined {
  return describe(parseJson(readEnds(body, encoding).start.toString()), 4);
}

function describe(value: unknown, depth: number): object | undefined {
  if (depth === 0) return undefined;
  if (typeof value === 'string')
    return value ? { type: 'ResponseError', message: value } : undefined;
  const inside = (members: unknown[]): object | undefined =>
    members
      .slice(0, 10)
      .map((member) => describe(member, depth - 1))
      .find(Boolean);
  if (Array.isArray(value)) return inside(value);
  if (!isPlain(value)) return undefined;
  const message = MESSAGE_KEYS.map((key) => [value[key]].flat()[0]).find(
    (text) => text && typeof text === 'string',
  );
  if (!message) return inside(INNER_KEYS.map((key) => value[key]));
  const code = value.error_description ? value.error : value.code;
  return { type: 'ResponseError', message, code: typeof code === 'string' ? code : undefined };
}

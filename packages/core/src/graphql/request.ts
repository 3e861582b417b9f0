// Finds the GraphQL in a request's params, and works out what to log in its place.
import { attempt } from '../runtime/faults.js';
import { MOST_KEYS, isPlain, keysOf } from '../model/kinds.js';
import type { Rules } from '../secrets/rules.js';
import { FILTERED } from '../model/text.js';
import { type Operation, parseDocument } from './document.js';

/** Characters of one request's documents that are parsed. This bounds the time of its line. */
export const MOST_PARSED = 100_000;
/** The same in tokens, of which a document of that length seldom has half as many. */
const MOST_STEPS = 20_000;
const LARGEST_BATCH = 250;

/** Where a request may have its operations. */
interface Params {
  readonly body?: unknown;
  readonly query?: unknown;
}

/** The params that carry one operation. */
interface Envelope {
  readonly query?: unknown;
  readonly variables?: unknown;
  readonly operationName?: unknown;
  readonly extensions?: unknown;
  readonly documentId?: unknown;
}

export interface GraphQLRequest {
  readonly operations: Operation[];
  readonly batch: boolean;
  /** What to log in place of a query, a set of variables, or the JSON text that held them. */
  readonly standIns: Map<unknown, unknown>;
  /** The secret literals, as they were written. */
  readonly literals: string[];
  /** The same decoded, once an error has needed them. */
  literalValues?: unknown[];
  /** The variables that were sent as JSON text, parsed. */
  readonly variables: object[];
  /** The values of the variables that are secret as a whole. */
  readonly secretVariables: unknown[];
  readonly isSecretVariable: (name: string) => boolean;
  /** Whether some part could not be read. */
  secretsUnknown: boolean;
}

/** The start of a document. Search text may begin with "query" too, but lacks what follows. */
const OPENING = /^\s*(query|mutation|subscription)\b\s*(?:(\w+)\s*)?(?:\(\s*\$|\{|@\w)/;
/** A field with an argument, such as `login(password:`. */
const CALL = /\((?<=\w\s{0,9}\()\s{0,99}\$?\w{1,99}\s{0,9}:/;

export function isGraphQLEndpoint(url: string): boolean {
  return /^[^?]*(?:graphql|\/gql)(?:\.\w+)?\/?(?:\?|$)/i.test(url);
}

/** The quick test that ordinary requests fail. */
export function mayHoldGraphQL({ body, query }: Params): boolean {
  if (typeof body === 'string') return body.includes('{');
  if (Array.isArray(body)) return body.slice(0, LARGEST_BATCH).some(isEnvelope);
  return isEnvelope(body) || isEnvelope(query) || !!(body as Upload | undefined)?.operations;
}

/** A multipart upload has the request as JSON in one field. */
type Upload = { operations?: unknown };

function isEnvelope(value: unknown): value is Envelope {
  if (typeof value !== 'object' || value === null) return false;
  const { query, extensions, documentId } = value as Envelope;
  return (query ?? extensions ?? documentId) !== undefined;
}

export function readGraphQL(params: Params, url: string, rules: Rules): GraphQLRequest | undefined {
  const endpoint = isGraphQLEndpoint(url);
  const standIns = new Map<unknown, unknown>();
  const secretNames = new Set<string>();
  let allSecret = false;
  let room = MOST_PARSED;
  const steps = { left: MOST_STEPS };

  const wrapped = (params.body as Upload | undefined)?.operations ?? params.body;
  const unwrapped = typeof wrapped === 'string' ? fromText(wrapped) : undefined;
  const body = unwrapped ?? params.body;
  const batch = Array.isArray(body);
  const envelopes: Envelope[] = [
    ...(batch ? body.slice(0, LARGEST_BATCH) : [body]),
    params.query,
  ].filter((value) => typeof value === 'object' && value !== null);
  const found: GraphQLRequest = {
    operations: [],
    batch,
    standIns,
    literals: [],
    variables: [],
    secretVariables: [],
    isSecretVariable: (name) => allSecret || secretNames.has(name),
    secretsUnknown: batch && body.length > LARGEST_BATCH,
  };

  function variablesOf({ variables }: Envelope): object {
    if (typeof variables !== 'string') return isPlain(variables) ? variables : {};
    const parsed = (steps.left -= 100 + variables.length / 20) > 0 ? parseJson(variables) : {};
    // A failed `JSON.parse` is slow, because it throws.
    if (parsed === undefined) steps.left -= 1000;
    return isPlain(parsed) ? parsed : {};
  }

  function readQuery(query: string, envelope: Envelope): void {
    const asked = nameAskedFor(envelope);
    const given = variablesOf(envelope);
    steps.left -= 40;
    const fits = (room -= query.length) >= 0;
    const document = fits ? parseDocument(query, given, rules, steps) : undefined;
    if (document) {
      const { operations } = document;
      const only = operations.length === 1 ? operations[0] : undefined;
      found.operations.push(operations.find(({ name }) => name === asked) ?? only ?? {});
      standIns.set(query, document.text);
      found.literals.push(...document.literals);
      for (const name of document.variables) secretNames.add(name);
      return;
    }
    // Out of steps, and the request's secrets are unknown already: hide the rest without reading it.
    if (found.secretsUnknown && steps.left <= 0) return void standIns.set(query, FILTERED);
    const start = query.slice(0, rules.limits.string);
    const opening = OPENING.exec(start.slice(0, 256));
    const calls = start.includes('{') && CALL.test(start.slice(start.indexOf('{')));
    const hasGraphQLKeys =
      start.includes('{') && (envelope.variables ?? envelope.operationName) !== undefined;
    if (!(endpoint || hasGraphQLKeys || opening || calls)) return;
    found.operations.push({ type: opening?.[1], name: asked ?? opening?.[2] });
    standIns.set(query, FILTERED);
    found.secretsUnknown = allSecret = true;
  }

  for (const envelope of envelopes) {
    const queries: unknown[] = Array.isArray(envelope.query) ? envelope.query : [envelope.query];
    for (const query of queries.slice(0, rules.limits.width + 1)) {
      if (typeof query === 'string' && query) readQuery(query, envelope);
    }
    if (queries.length > rules.limits.width + 1) found.secretsUnknown = allSecret = true;
    if (!envelope.query && isPersisted(envelope, endpoint)) {
      // Without the document, there is no telling where a variable goes.
      found.operations.push({ name: nameAskedFor(envelope) });
      allSecret = true;
    }
  }
  if (found.operations.length === 0) return undefined;

  // Names count across envelopes: some servers take the query from the URL, the rest from the body.
  for (const { variables } of envelopes) if (variables) hideVariables(variables, found, rules);
  if (unwrapped && !standIns.has(wrapped)) standIns.set(wrapped, unwrapped);
  return found;
}

function hideVariables(given: unknown, found: GraphQLRequest, rules: Rules): void {
  // Each text that is not JSON costs an exception, so none is tried after the first.
  const variables = typeof given === 'string' && !found.secretsUnknown ? parseJson(given) : given;
  if (variables === null) return;
  if (!isPlain(variables)) {
    found.standIns.set(given, FILTERED);
    found.secretsUnknown = true;
    return;
  }
  if (variables !== given) found.variables.push(variables);
  const names = keysOf(variables, rules.limits.width);
  found.secretsUnknown ||= names.length > MOST_KEYS;
  for (const name of names)
    if (found.isSecretVariable(name)) found.secretVariables.push(variables[name]);
  const shown = names
    .slice(0, rules.limits.width + 1)
    .map((name) => [name, found.isSecretVariable(name) ? FILTERED : variables[name]]);
  found.standIns.set(given, Object.fromEntries(shown));
}

/** A body that is text is either the JSON of a request, or a document alone. */
function fromText(text: string): object {
  if (!/^\s*(?:\[\s*)?\{\s*"/.test(text.slice(0, 256))) return { query: text };
  const parsed = /"(?:query|extensions|documentId)"/.test(text.slice(0, MOST_PARSED))
    ? parseJson(text)
    : {};
  return typeof parsed === 'object' && parsed !== null ? parsed : { query: text };
}

export function parseJson(text: string): unknown {
  return text.length > MOST_PARSED
    ? undefined
    : attempt(undefined, (): unknown => JSON.parse(text));
}

function nameAskedFor({ operationName }: Envelope): string | undefined {
  const valid = typeof operationName === 'string' && /^\w{1,200}$/.test(operationName);
  return valid ? operationName : undefined;
}

function isPersisted({ extensions, documentId }: Envelope, endpoint: boolean): boolean {
  if (documentId !== undefined && endpoint) return true;
  return typeof extensions === 'string'
    ? extensions.includes('persistedQuery')
    : isPlain(extensions) && extensions.persistedQuery !== undefined;
}

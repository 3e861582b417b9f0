// The body that an application read from a Request, as params.
import { attempt } from '../runtime/faults.js';
import { MOST_KEYS } from '../model/kinds.js';
import { TRUNCATED } from '../model/text.js';

/** Characters of JSON that are parsed a second time for the line. */
const MOST_PARSED = 1_000_000;
/**
 * A form is cut after this many values, or after more names than `MOST_KEYS`. Either is more than is
 * searched for secrets, so the request's lines know that some of its input was not.
 */
const MOST_VALUES = 20_000;

/** By the request's context: what `json`, `text` or `formData` gave, and the last body converted. */
const bodies = new WeakMap<object, unknown>();
const converted = new WeakMap<object, { body: unknown; params: unknown }>();

/** Converts the framework's body, or else the one that was read. Every line of a request may ask. */
export function bodyAsParams(context: unknown, given: unknown): unknown {
  const body = given ?? bodies.get(context as object);
  if (body === undefined || Object(context) !== context) return convert(body);
  const known = converted.get(context as object);
  if (known?.body === body) return known.params;
  const params = convert(body);
  converted.set(context as object, { body, params });
  return params;
}

function convert(body: unknown): unknown {
  if (typeof body === 'string') return fromText(body);
  return body instanceof FormData ? fromForm(body) : body;
}

/** Text is shown only if it is JSON: in any other, nothing says which part is a secret. */
function fromText(text: string): unknown {
  if (!/^\s{0,64}[[{]/.test(text)) return undefined;
  if (text.length > MOST_PARSED) return TRUNCATED;
  return attempt(undefined, (): unknown => JSON.parse(text));
}

function fromForm(form: FormData): object {
  const fields = new Map<string, unknown[]>();
  let count = 0;
  for (const [name, value] of form) {
    if (++count > MOST_VALUES || fields.size > MOST_KEYS) break;
    const shown =
      typeof value === 'string' ? value : { name: value.name, type: value.type, size: value.size };
    if (!fields.get(name)?.push(shown)) fields.set(name, [shown]);
  }
  return Object.fromEntries(
    [...fields].map(([name, all]) => [name, all.length > 1 ? all : all[0]]),
  );
}

export function watchBody(request: Request, context: unknown): void {
  if (Object(context) !== context) return;
  if (request.method === 'GET' || request.method === 'HEAD') return;
  for (const name of ['json', 'text', 'formData'] as const) {
    const read = Reflect.get(request, name) as (this: Request) => Promise<unknown>;
    function value(this: Request): Promise<unknown> {
      return read.call(this).then((body) => (bodies.set(context as object, body), body));
    }
    Reflect.defineProperty(request, name, { value, writable: true, configurable: true });
  }
}

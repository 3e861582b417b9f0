// The body that an application read from a Request, as params.
import { attempt } from '../runtime/faults.js';
import { TRUNCATED } from '../model/text.js';

/** Characters of JSON that are parsed a second time for the line. */
const MOST_PARSED = 1_000_000;

/** Text is shown only if it is JSON: in any other, nothing says which part is a secret. */
export function bodyAsParams(body: unknown): unknown {
  if (typeof body === 'string') {
    if (!/^\s{0,64}[[{]/.test(body)) return undefined;
    if (body.length > MOST_PARSED) return TRUNCATED;
    return attempt(undefined, (): unknown => JSON.parse(body));
  }
  if (!(body instanceof FormData)) return body;
  const fields = new Map<string, unknown[]>();
  for (const [name, value] of body) {
    const shown =
      typeof value === 'string' ? value : { name: value.name, type: value.type, size: value.size };
    if (!fields.get(name)?.push(shown)) fields.set(name, [shown]);
  }
  return Object.fromEntries(
    [...fields].map(([name, all]) => [name, all.length > 1 ? all : all[0]]),
  );
}

const bodies = new WeakMap<object, unknown>();

/** What `json`, `text` or `formData` gave, since `watchBody`. */
export function bodyOf(context: unknown): unknown {
  return bodies.get(context as object);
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

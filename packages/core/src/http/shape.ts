import type { RawRequest, RawResponse } from './framework.js';

const SLOW_ADDITIONS = Number.parseInt(process.versions.v8, 10) < 13;

/**
 * Express gives each request and response a new prototype. Before Node 24, V8 then makes a fresh hidden class
 * for every property added to them, and no access to them is ever cached. We add several, which
 * would cost more than all the rest of the recorder (`npm run bench -- requests`). Removing a property
 * and putting it back turns such an object into a hash table, which has neither cost.
 */
export function prepareForAdditions(request: RawRequest, response: RawResponse): void {
  if (!SLOW_ADDITIONS || Object.getPrototypeOf(request) === request.constructor?.prototype) return;
  putBack(request, 'httpVersion');
  putBack(response, 'sendDate');
}

function putBack(object: object, key: string): void {
  const property = Object.getOwnPropertyDescriptor(object, key);
  if (property?.configurable && delete (object as Record<string, unknown>)[key]) {
    Object.defineProperty(object, key, property);
  }
}

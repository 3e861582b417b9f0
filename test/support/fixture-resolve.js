// A module hook. With it, the tests and our built packages both import one fixture's libraries.
import { readFileSync } from 'node:fs';

let parentURL;
let libraries;

export function initialize(fixture) {
  parentURL = new URL(`../../fixtures/${fixture}/package.json`, import.meta.url).href;
  libraries = Object.keys(JSON.parse(readFileSync(new URL(parentURL), 'utf8')).dependencies);
}

export function resolve(specifier, context, next) {
  const isListed = libraries.some((name) => `${specifier}/`.startsWith(`${name}/`));
  const isOurs = !context.parentURL?.includes('/node_modules/');
  return next(specifier, isListed && isOurs ? { ...context, parentURL } : context);
}

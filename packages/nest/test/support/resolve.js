// A module hook. With it, the tests and our built packages both import one fixture's Nest.
let parentURL;

export function initialize(fixture) {
  parentURL = new URL(`../../../../fixtures/${fixture}/package.json`, import.meta.url).href;
}

export function resolve(specifier, context, next) {
  const isNest = /^(?:@nestjs\/|rxjs$|reflect-metadata$|graphql$)/.test(specifier);
  const isOurs = !context.parentURL?.includes('/node_modules/');
  return next(specifier, isNest && isOurs ? { ...context, parentURL } : context);
}

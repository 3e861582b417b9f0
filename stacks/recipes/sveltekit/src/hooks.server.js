import { log } from '@canonlog/core';

export function handle({ event, resolve }) {
  // Groups and the names of matchers are no part of a path.
  if (event.route.id) log.route(event.route.id.replace(/\/\([^)]*\)|=\w+/g, '') || '/');
  return resolve(event);
}

export function handleError({ error, event }) {
  if (event.route.id) log.fail(error);
}

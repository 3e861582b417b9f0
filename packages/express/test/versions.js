import { createRequire } from 'node:module';
import express5 from 'express';
import express4 from 'express4';

const require = createRequire(import.meta.url);

/** Express 5.2 accepts any router from 2.2 on, and npm gives it the newest. Lock files keep 2.2. */
function withOldRouter() {
  const [current, old] = [require.resolve('router'), require.resolve('router22')];
  require(old);
  const kept = require.cache[current];
  require.cache[current] = require.cache[old];
  const express = require('express52');
  require.cache[current] = kept;
  if (express.Router !== require(old)) throw new Error('Express 5.2 did not get router 2.2');
  return express;
}

export const VERSIONS = Object.entries({
  'Express 4': express4,
  'Express 5 with router 2.2': withOldRouter(),
  'Express 5': express5,
});

/** In the `test` environment Express does not print errors itself. */
export function quietApp(express) {
  return express().set('env', 'test');
}

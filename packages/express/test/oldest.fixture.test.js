// The oldest version that the manual claims.
import { createRequire } from 'node:module';
import test from 'ava';
import { casesOn } from './conformance-cases.js';

const require = createRequire(new URL('../../../fixtures/neighbours/', import.meta.url));

test('the fixture holds Express 4.17.0', (t) =>
  t.is(require('express/package.json').version, '4.17.0'));

for (const { name, run } of casesOn(require('express'))) {
  test(`Express 4.17.0: ${name}`, (t) => t.notThrowsAsync(run));
}

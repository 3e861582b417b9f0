// The oldest version that the manual claims.
import { createRequire } from 'node:module';
import test from 'ava';
import { casesOn } from './conformance-cases.js';

const require = createRequire(new URL('../../../fixtures/neighbours/', import.meta.url));

test('the fixture holds Koa 2.14.0', (t) => t.is(require('koa/package.json').version, '2.14.0'));

for (const { name, run } of casesOn(require('koa'))) {
  test(`Koa 2.14.0: ${name}`, (t) => t.notThrowsAsync(run));
}

import test from 'ava';
import { casesOn } from './conformance-cases.js';
import { VERSIONS } from './versions.js';

for (const [version, Koa] of VERSIONS) {
  for (const { name, run } of casesOn(Koa)) {
    test(`${version}: ${name}`, (t) => t.notThrowsAsync(run));
  }
}

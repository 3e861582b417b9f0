import test from 'ava';
import { casesOn } from './conformance-cases.js';
import { VERSIONS } from './versions.js';

for (const [version, express] of VERSIONS) {
  for (const { name, run } of casesOn(express)) {
    test(`${version}: ${name}`, (t) => t.notThrowsAsync(run));
  }
}

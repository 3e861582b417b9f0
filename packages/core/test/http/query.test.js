import { parse } from 'node:querystring';
import { logRequests } from '@canonlog/core';
import ava from 'ava';
import fc from 'fast-check';
import { serve } from '../../../../test/requests/serve.js';

const test = ava.serial;
const handler = logRequests((req, res) => res.end());

test('a query is read as node:querystring reads it', async (t) => {
  const { line } = await serve(t, handler);
  const pieces = [
    'a',
    'b',
    'constructor',
    '=',
    '&',
    '&a=',
    '+',
    '?',
    '%20',
    '%2B',
    '%26',
    '%C3%A9',
  ];
  const anyQuery = fc.string({ unit: fc.constantFrom(...pieces), maxLength: 12 });
  for (const query of fc.sample(anyQuery, { seed: 20_261_225, numRuns: 150 })) {
    t.deepEqual((await line(`/?${query}`)).params ?? {}, { ...parse(query) }, query);
  }
});

test('a query with broken escapes or a dangerous key stays data', async (t) => {
  const { line } = await serve(t, handler);
  t.deepEqual((await line('/?a=100%&b=%E0%41&__proto__=x&__proto__=y&pass%77ord=%')).params, {
    a: '100%',
    b: '%E0A',
    ___proto__: ['x', 'y'],
    password: '[FILTERED]',
  });
});

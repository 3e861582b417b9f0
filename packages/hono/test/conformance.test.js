import test from 'ava';
import { Hono } from 'hono';
import { casesOn } from './conformance-cases.js';

for (const { name, run } of casesOn(Hono)) test(name, (t) => t.notThrowsAsync(run));

import test from 'ava';
import Fastify from 'fastify';
import { casesOn } from './conformance-cases.js';

for (const { name, run } of casesOn(Fastify)) test(name, (t) => t.notThrowsAsync(run));

// What a request's line does with the repeats of a value that is replaced, or only suspected.
import { createServer } from 'node:http';
import { log } from '@canonlog/core';
import { logger } from '@canonlog/express';
import ava from 'ava';
import express from 'express';
import { collect, until } from '../support/lines.js';
import { listen } from './serve.js';

const test = ava.serial;
const F = '[FILTERED]';
const hashKey = ['a key', 'for tests'].join(' ');

/** Posts to a handler that logs an error and fails with it, and resolves with both lines. */
async function post(
  t,
  { scrub, options, route = '/*all', path = '/a', body = {}, message = 'no' },
) {
  const output = collect({ scrub });
  const app = express().use(logger(options), express.json());
  app.post(route, (request, response) => {
    log.error(new Error(message));
    log.fail(new Error(message));
    response.sendStatus(500);
  });
  const url = `http://127.0.0.1:${await listen(t, createServer(app))}`;
  const headers = { 'content-type': 'application/json' };
  await (await fetch(url + path, { method: 'POST', headers, body: JSON.stringify(body) })).text();
  await until(() => output.texts.length === 2);
  return output.lines;
}

const person = {
  route: '/users/:email/:folder',
  path: '/users/ann%40shop.example/Ann',
  body: { first_name: 'Ann', street: '1 High St', note: 'for Ann, from Annapolis' },
  message: 'Ann (ann@shop.example) is not at 1 High St',
};

test('personal data is hidden wherever the request repeats it, and the address is shortened', async (t) => {
  const [own, line] = await post(t, { ...person, scrub: { personal: true } });
  const error = { message: `${F} (${F}) is not at ${F}` };
  t.like(own, { error });
  t.like(line, {
    path: `/users/${F}/${F}`,
    params: { email: F, first_name: F, note: `for ${F}, from Annapolis` },
    ip: '127.0.0.0',
    error,
  });
});

test('its hash is the same in the params, the path and the errors', async (t) => {
  const scrub = { personal: { hashKey } };
  const [own, line] = await post(t, { ...person, scrub });
  const { email, first_name: name, street, note } = line.params;
  const error = { message: `${name} (${email}) is not at ${street}` };
  t.is(new Set([email, name, street, F]).size, 4);
  t.is(note, `for ${name}, from Annapolis`);
  t.like(own, { error });
  t.like(line, { path: `/users/${email}/${name}`, error });
  const [, bare] = await post(t, { ...person, scrub, options: { params: false } });
  t.like(bare, { params: undefined, error });
});

test('a password that equals a personal value is not hashed where it is repeated', async (t) => {
  const body = { first_name: 'Rosalind', password: 'Rosalind' };
  const [, line] = await post(t, { scrub: { personal: { hashKey } }, body, message: 'Rosalind' });
  t.is(line.error.message, F);
});

test('what a scrub function replaces is replaced in the path and the error too', async (t) => {
  const scrub = { functions: [(key) => (key === 'email' ? 'user-7' : undefined)] };
  const expected = {
    path: '/users/user-7/Ann',
    error: { message: 'Ann (user-7) is not at 1 High St' },
  };
  for (const request of [
    person,
    { ...person, options: { params: false } },
    { ...person, route: '/users/:id/:folder', body: { email: 'ann@shop.example' } },
  ]) {
    t.like((await post(t, { ...request, scrub }))[1], expected);
  }
});

test('an ordinary value under a weak sign is not sought elsewhere, but a credential is', async (t) => {
  const links = 'https://pay.example/v2/payments';
  const body = {
    authorization: `${links}/authorizations/1`,
    capture: `${links}/captures/1`,
    CreditCardCity: 'Springfield',
    CreditCardHolder: 'Ann Lee',
    billing: 'Ann Lee, Springfield',
    credentials: { city: 'Springfield', code: 'kettle-42', pass: 'Swordfish' },
  };
  const [, line] = await post(t, { body, message: 'Ann Lee sent kettle-42 and Swordfish' });
  t.like(line, {
    params: { authorization: F, capture: body.capture, billing: body.billing, credentials: F },
    error: { message: `Ann Lee sent ${F} and ${F}` },
  });
});

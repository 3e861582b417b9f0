import { configuration, configure, log, logFetch } from '@canonlog/core';
import ava from 'ava';
import { collect, parseLines } from '../../../../test/support/lines.js';
import { configFile, runWith } from '../config/support.js';

const test = ava.serial;

const F = '[FILTERED]';
const HASH = /\[hash-[\da-f]{12}\]/g;
const hashKey = ['a key', 'for tests'].join(' ');

function shown(fields, personal = true) {
  const output = collect({ scrub: { personal } });
  log.info(fields);
  return output.events[0].fields;
}

/** Each takes what is to stand in the place of a personal value, which is its default. */
const PERSONAL = [
  (it = 'ann at home') => ({ email: it, billingEmail: it, emails: [it] }),
  (it = '030 123456') => ({ phone: it, mobileNumber: it, contact: { phone: { number: it } } }),
  (it = 'Ann') => ({ first_name: it, Surname: it, cardholderName: it, customer_name: it }),
  (it = 'ann') => ({ a: { name: it, email: '' }, customer: { name: it }, name: { given: [it] } }),
  (it = 'Ann Lee') => ({ name: it, author: it, displayName: it }),
  (it = '1 High St') => ({ address: it, a: { address: { line1: it, street: it, city: 'York' } } }),
  (it = '1 High St') => ({ Address: { Line1: it, line_2: it } }),
  (it = '7700900123') => ({ phone: { countryCode: '44', nationalNumber: it } }),
  (it = 'ann') => ({ customerInfo: { name: it }, lead: { name: it, mail: '' } }),
  (it = '1990-02-03') => ({ dob: it, dateOfBirth: it, 'user[birthday]': it }),
  (it = new Date(0)) => ({ birth_date: it }),
  (it = 1990) => ({ dob: { year: it } }),
  (it = 'Ann') => ({ answers: [{ field: 'firstName', value: it }] }),
  (it = "o'neil+x@mail.shop.example") => ({ note: `ask <${it}>, or '${it}'.`, [it]: 1 }),
  (it = 'ann%40shop.example') => ({ url: `/users/${it}?next=%2F%3Fto%3D${it}` }),
  (it = '+49 151 2345-6789') => ({ note: `call ${it} today`, To: it }),
  (it = '(415) 555-0132') => ({ note: `call ${it}.` }),
  (it = 'Ann') => ({ url: `/find?last_name=${it}&a=1`, body: `{"firstName":"${it}","a":1}` }),
];

test('personal data is hidden by its key and by its shape', (t) => {
  for (const fields of PERSONAL) t.deepEqual(shown(fields()), fields(F));
});

test('with a key it is hashed instead, and scrubbing a line again changes nothing', (t) => {
  for (const fields of PERSONAL) {
    const once = shown(fields(), { hashKey });
    const hashes = new Set(JSON.stringify(once).match(HASH));
    t.is(hashes.size, 1, JSON.stringify(once));
    t.deepEqual(once, fields(...hashes));
    t.deepEqual(shown(once, { hashKey }), once);
  }
});

test('without the setting it stays', (t) => {
  const fields = { email: 'ann@shop.example', first_name: 'Ann', ip: '203.0.113.9' };
  t.deepEqual(shown(fields, false), fields);
});

test('what is not about a person stays', (t) => {
  for (const fields of [
    { name: 'Blue Mug', sku: 'A7', product: { name: 'Blue Mug' }, file_name: 'a.txt' },
    { name: 'sync', repository: { full_name: 'shop/api' }, owner: 'ops', user_id: 7 },
    { email_verified: true, email: false, mobile: 'ios', hotel: 1_234_567, address: '10.0.0.1' },
    { note: 'logo@2x.png needs express@5.1.0 and @shop/ui; Failed to send email: timeout' },
    { note: 'order 4155550132 at 2026-01-02T10:00:00+01:00, +12.5%, v1.234.567.8901' },
    { sql: 'update users set first_name = $1', query: 'mutation($lastName: String) { a }' },
  ]) {
    t.deepEqual(shown(fields), fields);
  }
});

test('a secret is never hashed', (t) => {
  const fields = (it) => ({ password: it, a: `password=${it}`, b: `pg://ann:${it}/shop` });
  t.deepEqual(shown(fields('ann@db.example'), { hashKey }), {
    ...fields(F),
    b: `pg://ann:${F}@db.example/shop`,
  });
});

test('a value has one hash however it is spelt, and another under another key', (t) => {
  const fields = {
    email: 'Ann+a@Shop.example',
    a: 'ann%2Ba%40shop.example',
    b: 'bob@shop.example',
  };
  const { email, a, b } = shown(fields, { hashKey });
  t.is(a, email);
  t.not(b, email);
  t.not(shown(fields, { hashKey: 'another' }).email, email);
  const { phone, c } = shown({ phone: '+1 (415) 555-0132', c: '+14155550132' }, { hashKey });
  t.is(c, phone);
});

test('an IP address keeps its network', (t) => {
  for (const [ip, network] of [
    ['203.0.113.9', '203.0.113.0'],
    ['::ffff:203.0.113.9', '::ffff:203.0.113.0'],
    ['2001:db8:1:2:3:4:5:6', '2001:db8:1::'],
    ['2001:db8::7', '2001:db8::'],
    ['203.0.113.9:443, 10.1.2.3', '203.0.113.0:443, 10.1.2.0'],
  ]) {
    const fields = (it) => ({ ip: it, headers: { 'x-forwarded-for': it } });
    t.deepEqual(shown(fields(ip), { hashKey }), fields(network));
  }
});

test('the message and the metadata are covered too', (t) => {
  const output = collect({ scrub: { personal: true } });
  log.child({ user_id: 'ann@shop.example', lastName: 'Lee' }).info('wrote to ann@shop.example');
  t.like(output.lines[0], { msg: `wrote to ${F}`, user_id: F, lastName: F });
});

test('a later setting cannot uncover it, and the key is never shown', (t) => {
  collect({ scrub: { personal: { hashKey } } });
  configure({ scrub: { personal: false } });
  t.is(configuration().scrub.personal, 'hashed');
  t.false(JSON.stringify(configuration()).includes(hashKey));
});

test('a missing key is refused', (t) => {
  t.throws(() => configure({ scrub: { personal: { hashKey: undefined } } }), {
    message: /scrub\.personal\.hashKey must be a non-empty string/,
  });
});

test('the file takes the key from a variable, and hides the values if that is not set', async (t) => {
  const LOG_CONFIG = configFile(t, { scrub: { personal: { hashKeyEnv: 'LOG_HASH_KEY' } } });
  const fields = { email: 'ann@shop.example' };
  const program = `log.info(${JSON.stringify(fields)})`;
  const withKey = await runWith({ LOG_CONFIG, LOG_HASH_KEY: hashKey }, program);
  t.like(parseLines(withKey.stdout), [shown(fields, { hashKey })]);
  const without = await runWith({ LOG_CONFIG }, program);
  t.like(parseLines(without.stdout), [{ email: F }]);
  t.regex(without.stderr, /hashKeyEnv names an environment variable that is not set/);
});

test('a GraphQL argument is judged by its variable and its neighbours', async (t) => {
  const output = collect({ scrub: { personal: true } });
  const query = `mutation($p: String, $a: String, $n: Int) {
    signUp(name: "ann", email: "", phone: $p, address: $a, seats: $n) { id } }`;
  const body = JSON.stringify({ query, variables: { p: '4155550132', a: '1 High St', n: 2 } });
  const handler = logFetch(async (request) => (await request.json(), Response.json({})));
  await (await handler(new Request('http://shop.test/graphql', { method: 'POST', body }))).text();
  const { params } = output.lines[0];
  t.deepEqual(params.variables, { p: F, a: F, n: 2 });
  t.true(params.query.includes(`name: "${F}"`), params.query);
});

import ava from 'ava';
import { configure, log } from '@canonlog/core';
import { collect } from '../../../../test/support/lines.js';

const test = ava.serial;
const F = '[FILTERED]';
const base64url = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
const JWT = `${base64url({ alg: 'HS256' })}.${base64url({ sub: '1' })}.c2lnbmF0dXJl`;

function scrubbed(value, settings) {
  const output = collect(settings);
  log.info({ value });
  return output.lines[0].value;
}

const words = (text) => text.trim().split(/\s+/);

test('secret keys are filtered in any spelling', (t) => {
  const keys = words(`
    password newPassword NEW_PASSWORD NEWPASSWORD password2 password_confirmation passwordHash
    user[password] user.password passwd pwd db_pass passphrase X-Api-Key api_key APIKEY apiKey
    myAPIKey access_token accesstoken refreshToken csrf_token X-CSRF-Token client_secret
    aws_secret_access_key private_key authorization Proxy-Authorization cookie set-cookie Cookies
    card_number cardNumber creditCard cvv CVV2 cvc ssn otp pin session_id jwt credentials
    X-Amz-Signature auth api_keys new_pw dbpass SETCOOKIE privKey Ocp-Apim-Subscription-Key
    AccountKey seed_phrase creditcardnumber cardCode pin_number auth_code 2fa_code security_answer
    pass1 pw2 pin[0] X-Hub-Signature-256 newpass oldpwd passwordrepeat pass_confirm pinConfirm pw_hash
    APP_KEY ssh_key recovery_phrase oneTimeCode sms_code access_code`);
  const line = scrubbed(Object.fromEntries(keys.map((key) => [key, 'hunter2'])));
  t.deepEqual(
    keys.filter((key) => line[key] !== F),
    [],
  );
});

test('keys that only resemble secrets stay', (t) => {
  const keys = words(`
    author authority authorized keyword key keys passenger passage compass bypass pass_rate
    tokens_used max_tokens tokenizer secretary passwordless auth_method shipping spinner footprint
    className lesson_number card_type session_count public_key idempotency_key cookiecutter
    token_count promptTokenCount token_type tokenUsage token_limit`);
  const line = scrubbed(Object.fromEntries(keys.map((key) => [key, 'plain'])));
  t.deepEqual(
    keys.filter((key) => line[key] !== 'plain'),
    [],
  );
});

test("a user's key is secret even if it only describes a token", (t) => {
  const value = { token_type: 'a', api_token_count: 1, token_usage: 2 };
  t.deepEqual(scrubbed(value, { scrub: { keys: ['token_type', 'api_token_count'] } }), {
    token_type: F,
    api_token_count: F,
    token_usage: 2,
  });
});

test('a list of tokens is a secret, but a number of tokens is not', (t) => {
  t.deepEqual(scrubbed([{ tokens: ['t'] }, { tokens: 150 }]), [{ tokens: F }, { tokens: 150 }]);
});

test('a secret is filtered at any depth and in any container', (t) => {
  const value = {
    list: [[{ password: { old: 'a' } }]],
    map: new Map([['token', 'a']]),
    set: new Set([{ otp: 1 }]),
    headers: new Headers({ cookie: 'a=b', accept: '*/*' }),
    query: new URLSearchParams('api_key=a&q=b'),
    json: { toJSON: () => ({ secret: 'a' }) },
    rawHeaders: ['Host', 'shop', 'X-Api-Key', 'a'],
    entries: [
      ['password', 'a'],
      ['user', 'b'],
    ],
    named: { name: 'password', value: 'a' },
  };
  t.deepEqual(scrubbed(value), {
    list: [[{ password: F }]],
    map: { token: F },
    set: [{ otp: F }],
    headers: { accept: '*/*', cookie: F },
    query: { api_key: F, q: 'b' },
    json: { secret: F },
    rawHeaders: ['Host', 'shop', 'X-Api-Key', F],
    entries: [
      ['password', F],
      ['user', 'b'],
    ],
    named: { name: 'password', value: F },
  });
});

test('a value is secret when its neighbour names a secret, and a card number when it is one', (t) => {
  for (const label of ['name', 'key', 'path', 'property', 'param', 'field']) {
    const entries = [
      { [label]: '/password', value: 'a' },
      { [label]: 'email', value: 'a' },
    ];
    t.deepEqual(
      scrubbed(entries).map(({ value }) => value),
      [F, 'a'],
    );
  }
  const numbers = ['4111 1111 1111 1111', 4_242_424_242_424_242, '4111111111111112', 'A-7'];
  t.deepEqual(
    scrubbed(numbers.map((number) => ({ number }))).map(({ number }) => number),
    [F, F, '4111111111111112', 'A-7'],
  );
});

const SHAPES = [
  [`got ${JWT} today`, `got ${F} today`],
  [`/verify/${JWT}/next`, `/verify/${F}/next`],
  [`session_${JWT}`, `session_${F}`],
  ['Bearer abc.DEF-123', `Bearer ${F}`],
  ['Bearer opaque', `Bearer ${F}`],
  ['sent bearer sk_live_12 twice', `sent bearer ${F} twice`],
  [`Basic ${btoa('ann:pw')}`, `Basic ${F}`],
  ['Authorization: Token abc\r\nHost: shop', `Authorization: ${F}\r\nHost: shop`],
  ['Authorization: Bearer abc123 failed', `Authorization: Bearer ${F} failed`],
  ['Cookie: sid=abc; theme=dark', `Cookie: ${F}`],
  ['X-Api-Key: abc123\nHost: shop', `X-Api-Key: ${F}\nHost: shop`],
  ['login with password: hunter2 failed', `login with password: ${F} failed`],
  ['postgres://ann:pw@db:5432/shop', `postgres://ann:${F}@db:5432/shop`],
  ['redis://:p@ss@cache', `redis://:${F}@cache`],
  ['amqp://ann:a/b#c@queue', `amqp://ann:${F}@queue`],
  ['/a?token=abc&page=2#top', `/a?token=${F}&page=2#top`],
  ['/a?user[password]=abc', `/a?user[password]=${F}`],
  ['/a?user%5Bpassword%5D=abc&b=1', `/a?user%5Bpassword%5D=${F}&b=1`],
  ['/a?%74oken=abc', `/a?%74oken=${F}`],
  ['/a?api+key=abc', `/a?api+key=${F}`],
  ['/a#access_token=abc&state=1', `/a#access_token=${F}&state=1`],
  ['/a?next=/b?token=abc&x=1', `/a?next=/b?token=${F}&x=1`],
  ['/a?next=%2Fb%3Ftoken%3Dabc%26x%3D1', `/a?next=%2Fb%3Ftoken%3D${F}%26x%3D1`],
  ['/a?next=%252Fb%253Ftoken%253Dabc&x=1', `/a?next=%252Fb%253Ftoken%253D${F}&x=1`],
  ['/a?to=ftp%3A%2F%2Fann%3Apw%40host', `/a?to=ftp%3A%2F%2Fann%3A${F}%40host`],
  [`https://${'a1'.repeat(12)}@git.example/x`, `https://${F}@git.example/x`],
  [`https://${'a1'.repeat(12)}:x-oauth-basic@git.example`, `https://${F}:${F}@git.example`],
  ['authorization=Token abc next=1', `authorization=${F} next=1`],
  ["SET `password` = 'a b', `age` = '3'", `SET \`password\` = '${F}', \`age\` = '3'`],
  ["WHERE token = 'abc' AND id = 'x'", `WHERE token = '${F}' AND id = 'x'`],
  ["Map(1) { 'password' => 'abc' }", `Map(1) { 'password' => '${F}' }`],
  ['{"password":   "abc"}', `{"password":   "${F}"}`],
  ['{"credentials":{"a":{"b":"}"},"c":["d"]},"e":1}', `{"credentials":${F},"e":1}`],
  [String.raw`{\"secrets\":[[\"]\"],\"b\"],\"c\":1}`, String.raw`{\"secrets\":${F},\"c\":1}`],
  ['{"credentials":{"a":{},"b":"cut', `{"credentials":${F}`],
  ['Server=db;Password=a#b;User Id=ann', `Server=db;Password=${F};User Id=ann`],
  [
    '"user.password" with value "a"b" fails to match the required pattern',
    `"user.password" with value "${F}" fails to match the required pattern`,
  ],
  ['password="two words" next=1', `password="${F}" next=1`],
  ['{"user":"ann","password":"a\\"b","pin":1234}', `{"user":"ann","password":"${F}","pin":${F}}`],
  ['"{\\"token\\":\\"abc\\"}"', `"{\\"token\\":\\"${F}\\"}"`],
  ["{ user: 'ann', password: 'a b' }", `{ user: 'ann', password: '${F}' }`],
  [`-----BEGIN RSA ${'PRIVATE'} KEY-----\nMIIE\n-----END RSA PRIVATE KEY-----\n`, `${F}\n`],
];

for (const [text, expected] of SHAPES) {
  test(`by shape: ${JSON.stringify(text)}`, (t) => {
    const output = collect();
    log.error(text, { text, error: new Error(text) });
    const [line] = output.lines;
    t.deepEqual([line.msg, line.text, line.error.message], [expected, expected, expected]);
    t.is(scrubbed(expected), expected, 'a second pass changes nothing');
  });
}

test('ordinary text stays', (t) => {
  const texts = [
    'Missing Bearer token',
    'Bearer JWT required',
    'WHERE password = $1',
    'the bearer of bad news',
    'Basic plan upgraded',
    'Basic authentication failed',
    'invalid token: expired',
    'https://shop.example:8443/users/@ann?keyword=a&author=b',
    'https://shop.example:8443/?to=ann@shop.example',
    'ssh://git@shop.example:22/x',
    'at run (file:///app/node_modules/@koa/router/index.js:1:2)',
    '{"tokens_used":12}',
    'keyJourney.step.two',
  ];
  t.deepEqual(scrubbed(texts), texts);
});

test('a secret used as a key is filtered too', (t) => {
  t.deepEqual(scrubbed({ [JWT]: 1, [`${JWT}x`]: 2 }), { [F]: 1, [`_${F}`]: 2 });
});

test('the input that JSON.parse quotes in its error is filtered', (t) => {
  for (const body of [
    '{"password":hunter2}',
    `{"a":"${'x'.repeat(99)}","b":hunter2,"c":"${'y'.repeat(99)}"}`,
    'hunter2',
  ]) {
    const error = t.throws(() => JSON.parse(body));
    t.true(error.message.includes('hunter2'));
    error.body = body;
    t.notRegex(JSON.stringify(scrubbed(error)), /hunter2/);
  }
});

test('a cut never uncovers the start of a secret', (t) => {
  for (const secret of [
    `https://ann:${'hunter2'.repeat(200)}@db`,
    `Basic ${btoa('hunter2:hunter2')}`,
  ]) {
    for (const filler of ['x '.repeat(4070), `token=${'x'.repeat(8460)} `]) {
      for (let shift = 0; shift < 60; shift++) {
        const text = `${filler}${' '.repeat(shift)}${secret} ${'y'.repeat(20_000)}`;
        t.notRegex(scrubbed(text), /hun|aHV/);
      }
    }
  }
});

test('users add keys, patterns, paths and functions, and exempt keys', (t) => {
  const scrub = {
    keys: ['iban', 'tax id', /^x-internal/],
    patterns: [/sk_\w+/],
    paths: ['value.people.*.name', 'value.people.age', 'value.home["street name"]'],
    functions: [(key, value) => (key === 'phone' ? `…${value.slice(-2)}` : undefined)],
    except: ['page_token'],
  };
  const value = {
    customerIBAN: 'a',
    taxId: 'a',
    'x-internal-a': 'a',
    password: 'a',
    text: 'sk_1 and sk_2, /a?iban=a&pageToken=b',
    people: [{ name: 'a', age: 1, role: 'r' }],
    home: { 'street name': 'a' },
    name: 'stays',
    phone: '12345',
    pageToken: 'stays',
  };
  t.deepEqual(scrubbed(value, { scrub }), {
    customerIBAN: F,
    taxId: F,
    'x-internal-a': F,
    password: F,
    text: `${F} and ${F}, /a?iban=${F}&pageToken=b`,
    people: [{ name: F, age: F, role: 'r' }],
    home: { 'street name': F },
    name: 'stays',
    phone: '…45',
    pageToken: 'stays',
  });
});

test('a scrub function that throws hides the value', (t) => {
  const functions = [(key, value) => (key === 'phone' ? value.slice(-2) : undefined)];
  t.deepEqual(scrubbed({ phone: 12_345, n: 1 }, { scrub: { functions } }), { phone: F, n: 1 });
});

test('later scrub settings add to earlier ones', (t) => {
  const output = collect({ scrub: { keys: ['iban'] } });
  configure({ scrub: { keys: ['bic'] } });
  log.info({ iban: 1, bic: 1 });
  t.like(output.lines[0], { iban: F, bic: F });
});

test("overlapping rules leave the caller's objects alone, frozen or not", (t) => {
  const make = () => ({ a: [[{ password: 'p', b: 1 }]], c: { password: 'q' } });
  const scrub = { paths: ['value.*.password', 'value.c', 'value.a.*.*.b'] };
  const value = make();
  for (const given of [value, value, Object.freeze(make())]) {
    t.deepEqual(scrubbed(given, { scrub }), { a: [[{ password: F, b: F }]], c: F });
  }
  t.deepEqual(value, make());
  t.false(Object.isFrozen(value.a));
});

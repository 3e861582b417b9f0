import { randomBytes } from 'node:crypto';
import ava from 'ava';
import { configure, log } from '@canonlog/core';
import { collect } from '../../../../test/support/lines.js';

const test = ava.serial;
const F = '[FILTERED]';

function shown(error, settings) {
  const output = collect(settings);
  log.error(error);
  return output.lines[0];
}

const framesOf = (stack) => stack.match(/\n {4}at .*/g);

test('a long message is cut, and the frames stay', (t) => {
  const error = new Error('too long '.repeat(1500));
  const line = shown(error);
  t.regex(line.error.message, /^too long .* \(truncated\)$/);
  t.deepEqual(framesOf(line.error.stack), framesOf(error.stack));
});

test('long messages leave room for the causes below them', (t) => {
  const long = 'too long '.repeat(2000);
  const root = Object.assign(new Error('disk is full'), { code: 'ENOSPC' });
  const { error } = shown(new Error(long, { cause: new Error(long, { cause: root }) }));
  t.like(error.cause.cause, { message: 'disk is full', code: 'ENOSPC' });
});

test('a SuppressedError shows both of its errors', (t) => {
  const parts = { error: new Error('closing'), suppressed: new Error('reading') };
  // Before Node 24 there is only TypeScript's stand-in, which this resembles.
  const error = globalThis.SuppressedError
    ? new globalThis.SuppressedError(parts.error, parts.suppressed)
    : Object.defineProperties(new Error('both'), {
        name: { value: 'SuppressedError' },
        error: { value: parts.error },
        suppressed: { value: parts.suppressed },
      });
  t.like(shown(error).error, { error: { message: 'closing' }, suppressed: { message: 'reading' } });
});

test('what an error holds twice is shown once', (t) => {
  const [cause, config] = [new Error('refused'), { url: '/a' }];
  const fields = { options: { cause }, config, response: { status: 502, config } };
  const { error } = shown(Object.assign(new Error('failed', { cause }), fields));
  t.like(error, { options: undefined, config, cause: { message: 'refused' } });
  t.deepEqual(error.response, { status: 502, config: '[Repeated]' });
  t.is(framesOf(error.cause.stack).length, 1);
});

test("a driver's error that its parent has copied is shown once", (t) => {
  const fields = { code: '23505', constraint: 'users_email_key' };
  const driverError = Object.assign(new Error('duplicate key'), fields);
  const failed = (more) =>
    shown(Object.assign(new Error('duplicate key'), { driverError, parameters: ['ann'] }, more))
      .error;
  t.like(failed(fields), { ...fields, driverError: '[Repeated]', parameters: F });
  t.like(failed({}), { driverError: fields });
});

test('an error of axios shows the call and the answer, without defaults or secrets', (t) => {
  const call = { method: 'post', url: '/charges', timeout: 0 };
  const config = {
    ...call,
    adapter: ['http'],
    proxy: { host: 'a' },
    data: '{"password":"swordfish"}',
  };
  const response = { status: 502, data: 'down', config, request: {} };
  const { error } = shown(
    Object.assign(new Error('failed'), { isAxiosError: true, config, response }),
  );
  t.deepEqual(error.config, { ...call, data: `{"password":"${F}"}` });
  t.deepEqual(error.response, { status: 502, data: 'down' });
});

test("canonlog's own frames are left out, unless it threw", (t) => {
  const own = /packages.core.dist/;
  const inside = log.run({}, () => new Error('mine'));
  t.regex(inside.stack, own);
  t.notRegex(shown(inside).error.stack, own);
  t.regex(shown(inside).error.stack, /errors\.test\.js/);
  t.regex(shown(t.throws(() => configure({ level: 'loud' }))).error.stack, own);
});

test('a file in base64 is shown as its size', (t) => {
  const file = randomBytes(3001).toString('base64');
  const output = collect();
  const fields = {
    file,
    wrapped: file.replace(/.{76}/g, '$&\r\n'),
    uri: `data:image/png;base64,${file}`,
  };
  log.info({ ...fields, words: 'Some Words '.repeat(100) });
  t.like(output.lines[0], {
    file: '[base64 3001 bytes]',
    wrapped: '[base64 3001 bytes]',
    uri: '[data:image/png;base64 3001 bytes]',
    words: 'Some Words '.repeat(100),
  });
});

// The real drivers are in stacks/data. These rows hold where it cannot run, and for other servers.
const MESSAGES = [
  'Key (email)=(§) already exists.',
  'Key (a, lower(b))=(§) is not present in table "teams".',
  'Failing row contains (§).',
  'Expected a number in: age: §',
  'invalid input syntax for type uuid: "§"',
  'invalid input value for enum plan: "§"',
  "Duplicate entry '§' for key 'users.email'",
  "Incorrect integer value: '§' for column 'age' at row 1",
  'E11000 duplicate key error collection: a.b index: email_1 dup key: { email: § }',
  'User validation failed: plan: `§` is not a valid enum value for path `plan`.',
  'Cast to Number failed for value § (type string) at path "age"',
  'Could not find any entity of type "User" matching: §',
  'Failed query: insert into "users" ("a") values ($1)\nparams: §',
];

for (const message of MESSAGES) {
  test(`a driver's value is hidden in the text ${JSON.stringify(message)}`, (t) => {
    const error = new Error(`saving: ${message.replace('§', `hush', "hush"), hush`)}`);
    const output = collect();
    log.error(error.message, { stack: error.stack });
    const expected = `saving: ${message.replace('§', F)}`;
    t.is(output.lines[0].msg, expected);
    t.is(output.lines[0].stack, `Error: ${expected}${framesOf(error.stack).join('')}`);
  });
}

function queryFailed() {
  const driverError = Object.assign(new Error('hushvalue is banned'), {
    severity: 'ERROR',
    routine: 'raise',
  });
  const query = "insert into users (a, b) values ($1, 'hush')";
  return Object.assign(new Error(driverError.message), {
    query,
    parameters: ['hushvalue'],
    driverError,
  });
}

test("a driver's values are hidden in words of any kind, and in copies of its error", (t) => {
  const error = queryFailed();
  const line = shown(error);
  t.like(line, {
    msg: `${F} is banned`,
    error: { query: 'insert into users (a, b) values ($1, ?)' },
  });
  const output = collect();
  log.error(new Error(`saving: ${error.message}`, { cause: error }));
  log.error('failed', { copy: Object.assign({}, error, { driverError: {} }) });
  log.error(JSON.stringify(error));
  t.notRegex(JSON.stringify([line, output.lines]), /hush/);
});

test('driverValues shows them again, and nothing else', (t) => {
  const error = Object.assign(queryFailed(), {
    detail: 'Key (a)=(hush) already exists.',
    password: 'a',
  });
  t.like(shown(error, { scrub: { driverValues: true } }).error, {
    query: error.query,
    parameters: ['hushvalue'],
    detail: error.detail,
    password: F,
  });
});

test('the fields of other errors, and of a statement that is logged on purpose, stay', (t) => {
  const fields = { query: 'select 1', params: [1], value: 2, args: ['a'] };
  t.like(shown(fields), fields);
  const search = { ...fields, query: 'red shoes' };
  t.like(shown(Object.assign(new Error('a'), search)).error, search);
});

test('a long message that is dense in pairs leaves room for the frames and the cause', (t) => {
  const issues = Array.from({ length: 300 }, (_, at) => ({ code: 'too_big', path: [at], max: 9 }));
  const { error } = shown(new Error(JSON.stringify(issues), { cause: new Error('row 7 is bad') }));
  t.true(error.message.length > 2000);
  t.truthy(framesOf(error.stack));
  t.is(error.cause.message, 'row 7 is bad');
});

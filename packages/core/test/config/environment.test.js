import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { scratchFolder } from '../../../../test/support/program.js';
import { messages, runWith } from './support.js';

const EACH_LEVEL = `
  configure({ level: 'notice' });
  for (const level of ['debug', 'info', 'notice', 'warning', 'error', 'critical']) {
    log.at(level, 'app');
    log.module('db.pool').at(level, 'db');
  }`;

/** The least severe level that the application and the module log. */
const LEVELS = {
  debug: ['debug', 'debug'],
  ' WARN ': ['warning', 'warning'],
  '"Fatal"\r': ['critical', 'critical'],
  "\ufeff'trace'": ['debug', 'debug'],
  none: [undefined, undefined],
  '': ['notice', 'notice'],
  'db=debug': ['notice', 'debug'],
  'error,db=debug': ['error', 'debug'],
  ' db = "Debug" ; db.pool=error, INFO,': ['info', 'error'],
};

for (const [value, expected] of Object.entries(LEVELS)) {
  test(`LOG_LEVEL=${JSON.stringify(value)} is laid over the code's level`, async (t) => {
    const { lines, stderr } = await runWith({ LOG_LEVEL: value }, EACH_LEVEL);
    const least = ['app', 'db'].map((name) => lines.find(({ msg }) => msg === name)?.level);
    t.deepEqual([least, stderr], [expected, '']);
  });
}

const WRONG = [
  { env: { LOG_LEVEL: 'loud' }, message: /^LOG_LEVEL must be one of debug, .*'loud'.* ignored$/ },
  { env: { LOG_LEVEL: 'debug,db=loud' }, message: /^db in LOG_LEVEL must be one of / },
  { env: { LOG_LEVEL: '=debug' }, message: /^a module's name in LOG_LEVEL / },
  { env: { LOG_LEVEL: 'db.*=debug' }, message: /^a module's name in LOG_LEVEL .* without \*/ },
  { env: { LOG_FORMAT: 'xml' }, message: /^LOG_FORMAT must be one of json, .*'xml'.* ignored$/ },
];

for (const { env, message } of WRONG) {
  test(`${JSON.stringify(env)} gets one warning and is ignored`, async (t) => {
    const { lines, reports } = await runWith(env, EACH_LEVEL);
    t.is(lines[0].level, 'notice');
    t.is(reports.length, 1);
    t.regex(reports[0].msg, message);
  });
}

test("LOG_FORMAT overrides the code's format, however it is typed", async (t) => {
  const { lines } = await runWith(
    { LOG_FORMAT: ' "JSON"\r' },
    `configure({ handlers: { default: stdout({ format: () => 'mine' }) } }); log.info('hello');`,
  );
  t.deepEqual(messages(lines), ['hello']);
});

test('LOG_FORMAT leaves a second file that has its own format alone', async (t) => {
  const path = join(scratchFolder(t), 'audit.log');
  const { stdout } = await runWith(
    { LOG_FORMAT: 'pretty' },
    `configure({ handlers: { audit: file(${JSON.stringify(path)}, { format: json() }) } });
    log.info('hello');`,
  );
  t.regex(stdout, /^[^{].*hello/);
  t.is(JSON.parse(readFileSync(path, 'utf8')).msg, 'hello');
});

test('the environment is read at first use, so dotenv may run after the import', async (t) => {
  const { lines } = await runWith({}, `process.env.LOG_LEVEL = 'debug'; log.debug('hello');`);
  t.deepEqual(messages(lines), ['hello']);
});

test("configure refuses a wildcard in a module's name, as LOG_LEVEL does", async (t) => {
  const { lines } = await runWith(
    {},
    `try { configure({ modules: { 'db.*': 'debug' } }); } catch (error) { log.info(error.message); }`,
  );
  t.regex(lines[0].msg, /modules\.db\.\* must be written without \*/);
});

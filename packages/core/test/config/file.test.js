// The file that LOG_CONFIG names, as it is when the program starts.
import { execFileSync } from 'node:child_process';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { hasLines, parseLines } from '../../../../test/support/lines.js';
import { scratchFolder } from '../../../../test/support/program.js';
import { configFile, messages, runWith } from './support.js';

const run = (t, content, source, env) =>
  runWith({ LOG_CONFIG: configFile(t, content), ...env }, source);

test('levels, metadata, scrubbing and limits apply to the first line', async (t) => {
  const settings = {
    level: 'error',
    modules: { db: 'debug' },
    metadata: { service: 'shop' },
    scrub: {
      keys: ['iban', '/^x_/i'],
      patterns: ['cust-\\d+', '/acct-[a-z]+/i'],
      paths: ['card.holder'],
      except: ['otp'],
    },
    limits: { message: '0.03kB', width: '50' },
  };
  const { lines, stderr } = await run(
    t,
    settings,
    `log.module('db').debug('a'.repeat(40), {
      iban: 1, X_y: 2, note: 'cust-1 ACCT-b cust-2', card: { holder: 'A' }, otp: 3,
    });
    log.warning('hidden');`,
  );
  const hidden = '[FILTERED]';
  t.deepEqual([lines.length, stderr], [1, '']);
  t.like(lines[0], {
    msg: `${'a'.repeat(30)} (truncated)`,
    service: 'shop',
    iban: hidden,
    X_y: hidden,
    note: `${hidden} ${hidden} ${hidden}`,
    card: { holder: hidden },
    otp: 3,
  });
});

test('a handler takes a text template', async (t) => {
  const format = { type: 'text', template: '[$level] $message$( for ${user})', colors: 'false' };
  const { stdout } = await run(
    t,
    { handlers: { default: { format } } },
    `log.info('paid', { user: 7 }); log.warning('late');`,
  );
  t.is(stdout, '[info] paid for 7\n[warning] late\n');
});

test("the file's filters join the program's, and can remove one by name", async (t) => {
  const { lines } = await run(
    t,
    {
      filters: {
        db: { type: 'module', action: 'stop', relation: 'under', name: 'db' },
        flood: { type: 'rateLimit', repeats: '2', interval: 600_000 },
        all: null,
      },
      handlers: {
        default: {
          type: 'stdout',
          filters: [{ type: 'level', action: 'log', comparison: 'at least', level: 'notice' }],
          otherwise: 'stop',
        },
      },
    },
    `const stop = (text) => (event) => (event.message === text ? 'stop' : undefined);
    configure({ filters: [stop('a')], handlers: { default: { filters: { b: stop('b') } } } });
    configure({ filters: { all: () => 'stop' } });
    for (const text of 'abcccc') log.notice(text);
    log.info('too low');
    log.module('db.pool').error('db');`,
  );
  hasLines(t, lines, [{ msg: 'c' }, { msg: 'c' }, { suppressed: 2 }]);
});

test("modules: null clears the program's levels, and the message limit can be lifted", async (t) => {
  const { lines } = await run(
    t,
    { modules: null, limits: { message: 'Infinity' } },
    `configure({ modules: { db: 'none' } }); log.module('db').info('a'.repeat(9000));`,
  );
  hasLines(t, lines, [{ msg: 'a'.repeat(9000) }]);
});

test('request options are kept as data, with patterns told from paths', async (t) => {
  const requests = {
    skip: ['/docs/', '/assets/img', '*.png', '/static/*', '^/health', '/\\.map$/i'],
    sample: { '/feed': '0.1' },
    user: 'false',
    routes: ['/items/:id'],
    metadata: { token: 't' },
  };
  const { lines } = await run(
    t,
    { requests },
    `const shown = configuration().options.requests;
    log.info({ ...shown, skip: shown.skip.join(' ') });`,
  );
  hasLines(t, lines, [
    {
      skip: '/docs/ /assets/img *.png /static/* /^\\/health/ /\\.map$/i',
      sample: { '/feed': 0.1 },
      user: false,
      routes: ['/items/:id'],
      metadata: { token: '[FILTERED]' },
    },
  ]);
});

test('the file wins over the environment, and that over the code', async (t) => {
  const { lines } = await run(
    t,
    {
      modules: { c: 'debug' },
      metadata: { b: 'file', c: null },
      handlers: { default: { format: 'json' } },
    },
    `configure({ modules: { a: 'debug', b: 'debug', c: 'none' }, metadata: { a: 1, b: 1, c: 1 } });
    for (const name of 'abc') log.module(name).debug(name);`,
    { LOG_LEVEL: 'b=none,c=none', LOG_FORMAT: 'pretty' },
  );
  t.deepEqual(messages(lines), ['a', 'c']);
  t.like(lines[0], { a: 1, b: 'file', c: undefined });
});

test('handlers are added and removed', async (t) => {
  const path = join(scratchFolder(t), 'audit.log');
  const rotation = { maxBytes: '10 MB', maxFiles: '3', compress: 'True' };
  const audit = { type: 'File', path: ` ${path} `, level: 'WARN', mode: '600', ...rotation };
  const { stdout, reports } = await run(
    t,
    { handlers: { default: null, audit, alerts: { type: 'stderr', level: 'fatal' } } },
    `log.info('a'); log.error('b'); log.critical('c');`,
  );
  t.is(stdout, '');
  t.deepEqual(messages(parseLines(readFileSync(path, 'utf8'))), ['b', 'c']);
  t.is(statSync(path).mode & 0o777, 0o600);
  t.deepEqual(messages(reports), ['c']);
});

test('a change waits for the handler that the code adds later', async (t) => {
  const { lines } = await run(
    t,
    { handlers: { default: null, late: { level: 'error' } } },
    `log.info('early'); configure({ handlers: { late: stdout({ level: 'debug' }) } });
    log.info('a'); log.error('b');`,
  );
  t.deepEqual(messages(lines), ['b']);
});

test("the code's filters apply to handlers that the file adds or replaces", async (t) => {
  const { lines, reports } = await run(
    t,
    { handlers: { default: { type: 'stdout' }, extra: { type: 'stderr' } } },
    `const stop = (text) => [({ message }) => (message === text ? 'stop' : undefined)];
    configure({ handlers: { default: stdout({ filters: stop('a') }), extra: { filters: stop('b') } } });
    log.info('a'); log.info('b');`,
  );
  t.deepEqual([messages(lines), messages(reports)], [['b'], ['a']]);
});

test('the code may change a handler that the file has removed', async (t) => {
  const result = await run(
    t,
    { handlers: { default: null } },
    `configure({ handlers: { default: { level: 'debug' } } }); log.info('a');`,
  );
  t.like(result, { code: 0, stdout: '', stderr: '' });
});

test("a worker that forwards takes the file's levels and leaves its handlers", async (t) => {
  const path = join(scratchFolder(t), 'app.log');
  const worker = `const { configure, forward, log } = require('@canonlog/core');
    configure({ handlers: { default: forward() } });
    log.debug('from the worker');`;
  const { stderr } = await run(
    t,
    { level: 'debug', handlers: { default: { type: 'file', path, rotate: 'daily' } } },
    `import { Worker } from 'node:worker_threads';
    log.debug('from the parent');
    new Worker(${JSON.stringify(worker)}, { eval: true, execArgv: [] });`,
  );
  t.is(stderr, '');
  t.deepEqual(messages(parseLines(readFileSync(path, 'utf8'))), [
    'from the parent',
    'from the worker',
  ]);
});

const TEXT = '{\n  "level": " Trace ",\n  "metadata": { "city": "Zürich 🏔" }\n}\n';

const SAVED = {
  'a byte-order mark and CRLF': `\ufeff${TEXT.replaceAll('\n', '\r\n')}`,
  'UTF-16': Buffer.from(`\ufeff${TEXT}`, 'utf16le'),
  'big-endian UTF-16': Buffer.from(`\ufeff${TEXT}`, 'utf16le').swap16(),
  'two byte-order marks': `\ufeff\ufeff${TEXT}`,
  'no-break spaces from a web page': TEXT.replaceAll('\n  ', '\n\u00a0 \u00a0'),
  'comments and a last comma': `// ours\r${TEXT.replace('" }', '", /* a, b */ },')}`,
};

for (const [name, content] of Object.entries(SAVED)) {
  test(`a file with ${name} is read`, async (t) => {
    const { lines } = await run(t, content, `log.debug('a');`);
    hasLines(t, lines, [{ msg: 'a', city: 'Zürich 🏔' }]);
  });
}

test('LOG_CONFIG may have the quotes and the CR of an env file', async (t) => {
  const LOG_CONFIG = `"${configFile(t, { level: 'debug' })}"\r`;
  t.deepEqual(messages((await runWith({ LOG_CONFIG }, `log.debug('a');`)).lines), ['a']);
});

/** Each would turn logging off if any of it were applied. */
const off = (rest) => `{ "level": "none",\n  ${rest} }`;

const BAD = {
  'filters.a.type must be one of level, module, origin, startup, rateLimit': { filters: { a: {} } },
  'filters[0].comparison must be one of equal, not equal, above, below, at least, at most': {
    filters: [{ type: 'level', action: 'stop', comparison: '<', level: 'info' }],
  },
  'handlers.default.filters.a needs burst, repeats or both': {
    handlers: { default: { filters: { a: { type: 'rateLimit' } } } },
  },
  'handlers.default.format.template must be a template with a ) for each $(': {
    handlers: { default: { format: { template: '$($message' } } },
  },
  'requests.skip[0] must be a regular expression (unterminated group)': {
    requests: { skip: ['^/(a'] },
  },
  'line 2, column 22: text and keys need straight double quotes': off(
    '"metadata": { "k": hunter2 }',
  ),
  'line 2, column 32: expected a comma': off('"metadata": { "k": "hunter2" "j": 1 }'),
  'line 2, column 3: this key is given twice': off('"level": "debug"'),
  'line 2, column 22: a backslash in this string must be written twice': off(
    '"metadata": { "k": "C:\\logs" }',
  ),
  'line 1, column 12: this string has no closing quote': '{ "level": "hunte',
  'line 2, column 15: expected }': '{ "level": "none",\n  "scrub": {} ',
  'it is nested too deeply': '['.repeat(100_000),
  'line 1 is not valid UTF-8; save the file as UTF-8': Buffer.from(off(''), 'utf16le'),
  'line 2 is not valid UTF-8; save the file as UTF-8': Buffer.from(
    off('"metadata": { "k": "ü" }'),
    'latin1',
  ),
  'it is empty; write {} for no settings': ' \n',
  'it is larger than 1 MB': off(' '.repeat(1_000_000)),
  'the file must be an object': '"hunter2"',
  'metadata must be an object': off('"metadata": "hunter2"'),
  'module is not an option; the options are $schema, level, modules, metadata, limits, scrub, filters, otherwise, handlers, requests, console, loggers, debugFor':
    off('"module": {}'),
  'scrub.patterns[1] must be a regular expression (unterminated group)': off(
    '"scrub": { "patterns": ["a", "(hunter2"] }',
  ),
  'scrub.patterns[0] must be a pattern that needs some text': off(
    '"scrub": { "patterns": ["a*"] }',
  ),
  'scrub.patterns[0] must be written with each backslash twice': off(
    '"scrub": { "patterns": ["\\bhunter2"] }',
  ),
  'handlers.a.path must be written with each backslash twice': off(
    '"handlers": { "a": { "type": "file", "path": "C:\\temp" } }',
  ),
  'scrub must be an object': off('"scrub": null'),
  'handlers.a.type must be one of stdout, stderr, file': off(
    '"handlers": { "a": { "type": "hunter2" } }',
  ),
  'handlers.a.path must be a non-empty string': off('"handlers": { "a": { "type": "file" } }'),
  'handlers.a.path needs a "type": stdout, stderr or file': off(
    '"handlers": { "a": { "path": "a.log" } }',
  ),
  'handlers.a.compress needs maxBytes or rotate, to make archives': off(
    '"handlers": { "a": { "type": "file", "path": "a.log", "compress": true } }',
  ),
};

async function checkRefusal(t, path, cause) {
  const { lines, reports } = await runWith({ LOG_CONFIG: path }, `log.info('a');`);
  t.deepEqual(messages(lines), ['a']);
  t.deepEqual(messages(reports), [`LOG_CONFIG ${path} is not applied: ${cause}`]);
}

for (const [cause, content] of Object.entries(BAD)) {
  test(`a bad file is left out: ${cause}`, (t) => checkRefusal(t, configFile(t, content), cause));
}

test('a missing file, a folder and a FIFO are reported without waiting', async (t) => {
  const folder = scratchFolder(t);
  execFileSync('mkfifo', [join(folder, 'fifo')]);
  await checkRefusal(t, join(folder, 'missing'), 'there is no such file');
  await checkRefusal(t, folder, 'it is a folder');
  await checkRefusal(t, join(folder, 'fifo'), 'it is not a regular file');
});

test('a handler that cannot be opened leaves the whole file out', async (t) => {
  const path = scratchFolder(t);
  const content = { level: 'none', handlers: { default: { type: 'file', path } } };
  const cause = `cannot log to ${path}: EISDIR: illegal operation on a directory, open '${path}'`;
  await checkRefusal(t, configFile(t, content), cause);
});

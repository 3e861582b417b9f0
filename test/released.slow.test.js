// A released version and today's in one process, as when a library depends on the older one.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ava from 'ava';
import { configFile } from '../packages/core/test/config/support.js';
import { hasLines, parseLines } from './support/lines.js';
import { ROOT, runProgram, scratchFolder } from './support/program.js';
import { RELEASES, releasedBuild } from './support/released.js';

const builds = RELEASES.map(releasedBuild);
const [FIRST_RELEASE, LAST_RELEASE] = [builds[0], builds.at(-1)];
const test = FIRST_RELEASE ? ava.serial : ava.skip;
if (!FIRST_RELEASE)
  ava.skip(`these need commit ${RELEASES[0]}; run git fetch --unshallow`, () => {});

const PRELUDE = `
  import { once } from 'node:events';
  import { renameSync, writeFileSync } from 'node:fs';
  import { get } from 'node:http';
  import { createRequire } from 'node:module';
  import { setTimeout as delay } from 'node:timers/promises';

  /** Core and the plugins, as a module in the given folder would get them. */
  async function load(folder, system) {
    const require = createRequire(folder + '/');
    function entry(name) {
      const place = folder + '/packages/' + name + '/';
      const files = require(place + 'package.json').exports['.'];
      return system === 'cjs' ? require(place + files.require) : import(place + files.import);
    }
    return { ...(await entry('core')), plugin: async (name) => (await entry(name)).logger };
  }

  async function serve(framework, plugins, work, options) {
    const { default: App } = await import(framework);
    const app = framework === 'koa' ? new App() : App();
    const add = framework === 'fastify' ? 'register' : 'use';
    for (const copy of plugins) app[add]((await copy.plugin(framework))(options));
    if (framework === 'koa') app.use(async (ctx) => { await work(); ctx.body = 'ok'; });
    else app.get('/orders', async (req, res) => { await work(); return res.send('ok'); });
    await app.ready?.();
    const server = (app.server ?? app).listen(0, '127.0.0.1');
    await once(server, 'listening');
    const url = 'http://127.0.0.1:' + server.address().port + '/orders';
    const [response] = await once(get(url, { agent: false, headers: { 'x-request-id': 'r-1', 'x-api-key': 'blue-kettle' } }), 'response');
    await once(response.resume(), 'end');
    server.close();
  }

  function save(settings) {
    writeFileSync(process.env.LOG_CONFIG + '.new', JSON.stringify(settings));
    renameSync(process.env.LOG_CONFIG + '.new', process.env.LOG_CONFIG);
  }`;

/** Runs `source` with the copies as `old` and `now`, and in the order loaded as `first` and `second`. */
async function run(t, order, source, { env, reports = [] } = {}) {
  const loads = order.map(([name, system, release = FIRST_RELEASE]) => {
    const folder = JSON.stringify(name === 'old' ? release : ROOT);
    return `const ${name} = await load(${folder}, '${system}');`;
  });
  const [[first], [second]] = order;
  const result = await runProgram(
    `${PRELUDE} ${loads.join('')}
    const [first, second] = [${first}, ${second}];
    if (old.log === now.log) throw new Error('one copy was loaded twice');
    ${source}`,
    { env },
  );
  t.is(result.code, 0, result.stderr);
  hasLines(t, result.reports, reports);
  return result.lines;
}

const said = (...messages) => messages.map((msg) => ({ msg }));

// prettier-ignore
const ORDERS = [
  [['old', 'esm'], ['now', 'esm']],
  [['now', 'esm'], ['old', 'cjs']],
  [['old', 'cjs'], ['now', 'cjs']],
  [['now', 'cjs'], ['old', 'esm']],
  [['old', 'cjs', LAST_RELEASE], ['now', 'esm']],
  [['now', 'esm'], ['old', 'cjs', LAST_RELEASE]],
];

for (const [index, order] of ORDERS.entries()) {
  const loaded = order
    .map(([name, system, release]) => `${release ? 'last release' : name} ${system}`)
    .join(', then ');
  const framework = ['express', 'express', 'koa', 'fastify', 'express', 'koa'][index];

  for (const plugins of ['old', 'now', 'old, now', 'now, old']) {
    test(`${loaded}: a request through ${framework} plugins ${plugins} has one line, and its id on all`, async (t) => {
      const lines = await run(
        t,
        order,
        `await serve('${framework}', [${plugins}], async () => {
          old.log.metadata({ a: 1 });
          now.log.metadata({ b: 2 });
          for (const { log } of [first, second]) {
            await log.time('cart', () => delay(1));
            log.count('items', 2);
          }
          old.log.info('old', { seen: old.log.metadata().b });
          now.log.info('now', { seen: now.log.metadata().a });
        });`,
      );
      const shared = { request_id: 'r-1', a: 1, b: 2 };
      hasLines(t, lines, [
        { ...shared, msg: 'old', seen: 2 },
        { ...shared, msg: 'now', seen: 1 },
        { ...shared, path: '/orders', status: 200, cart_count: 2, items: 4 },
      ]);
    });
  }

  test(`${loaded}: a task of either takes lines and totals from the other, inside a request too`, async (t) => {
    const lines = await run(
      t,
      order,
      `const tasks = async () => {
        for (const [owner, other] of [[old, now], [now, old]]) {
          await owner.log.task('import', { file: 'a' }, async () => {
            other.log.metadata({ rows: 3 });
            await other.log.time('parse', () => delay(1));
            other.log.info('inside');
          });
        }
      };
      await serve('${framework}', [first], tasks);
      await tasks();`,
    );
    const task = (request_id) => [
      { request_id, msg: 'inside', file: 'a', rows: 3 },
      { request_id, task: 'import', rows: 3, parse_count: 1 },
    ];
    const request = { request_id: 'r-1', status: 200, rows: undefined };
    hasLines(t, lines, [...task('r-1'), ...task('r-1'), request, ...task(), ...task()]);
  });

  test(`${loaded}: either configures both, and handlers stay open`, async (t) => {
    const path = join(scratchFolder(t), 'app.log');
    const lines = await run(
      t,
      order,
      `const both = (n) => [first, second].forEach(({ log }) => log.debug(n, { iban: 'x', bic: 'y' }));
      const custom = { log() {}, close: () => console.log('{"msg":"closed"}') };
      first.configure({
        level: 'debug',
        scrub: { keys: ['iban'] },
        handlers: { custom, file: first.file(${JSON.stringify(path)}, { batch: true }) },
      });
      both('1');
      second.configure({ scrub: { keys: ['bic'] }, metadata: { service: 'shop' } });
      both('2');
      first.configure({ level: 'info' });
      both('3');
      const flushed = [await first.flush(), await second.flush()];
      const written = [first.stats().file.written, second.stats().custom.written];
      second.configure({ handlers: { file: null } });
      first.log.info({ flushed, written, levels: [old, now].map((one) => one.configuration().level) });`,
    );
    const one = { msg: '1', iban: '[FILTERED]', bic: 'y' };
    const two = { msg: '2', iban: '[FILTERED]', bic: '[FILTERED]', service: 'shop' };
    const last = { flushed: [true, true], written: [4, 4], levels: ['info', 'info'] };
    hasLines(t, lines, [one, one, two, two, last]);
    hasLines(t, parseLines(readFileSync(path, 'utf8')), [one, one, two, two]);
  });

  test(`${loaded}: a request holds the debug lines of both, and writes them if it is slow`, async (t) => {
    const lines = await run(
      t,
      order,
      `for (const slow of [60_000, 0]) {
        await serve('${framework}', [second], () => {
          old.log.debug('old');
          now.log.debug('now');
        }, { debugOnError: true, slow, user: () => 'u-1' });
      }`,
    );
    const ids = { request_id: 'r-1', user_id: 'u-1' };
    hasLines(t, lines, [
      { ...ids, slow: undefined },
      { ...ids, msg: 'old' },
      { ...ids, msg: 'now' },
      { ...ids, slow: true },
    ]);
  });

  test(`${loaded}: the unfinished work of both gets one line each at exit`, async (t) => {
    const lines = await run(
      t,
      order,
      `await serve('${framework}', [second], () => {
        old.log.task('old', () => new Promise(() => {}));
        now.log.task('now', () => new Promise(() => {}));
        process.exit();
      });`,
    );
    const ends = lines.map(({ task, path, request_id }) => `${task ?? path} ${request_id}`);
    t.deepEqual(ends.sort(), ['/orders r-1', 'now r-1', 'old r-1']);
  });

  test(`${loaded}: a crash is logged once`, async (t) => {
    const lines = await run(
      t,
      order,
      `process.on('uncaughtException', () => {});
      second.log.run({ job: 7 }, () => setTimeout(() => { throw new Error('boom'); }));`,
    );
    hasLines(t, lines, [{ msg: 'uncaught exception', job: 7 }]);
  });
}

const [OLD_FIRST] = ORDERS;

for (const [plugin, other] of [
  ['old', 'now'],
  ['now', 'old'],
]) {
  test(`a request of the ${plugin} copy has its secrets hidden in the errors and tasks of the ${other} one`, async (t) => {
    const lines = await run(
      t,
      ORDERS[4],
      `await serve('express', [${plugin}], async () => {
        const error = new Error('refused blue-kettle');
        ${other}.log.error(error);
        await ${other}.log.task('mail', () => ${other}.log.fail(error));
      });`,
    );
    const error = { message: 'refused [FILTERED]' };
    hasLines(t, lines, [{ error }, { task: 'mail', error }, { status: 200 }]);
  });
}

test('calls that the released version lacks do no harm to its request', async (t) => {
  const lines = await run(
    t,
    OLD_FIRST,
    `await serve('express', [old], () => {
      now.log.route('/named');
      now.log.fail(new Error('declined'));
      now.log.resetMetadata({ a: 1 });
      now.log.fatal('down');
    });`,
  );
  hasLines(t, lines, [
    { msg: 'down', level: 'critical', request_id: 'r-1', a: 1 },
    { status: 200, request_id: 'r-1', a: 1 },
  ]);
});

test('settings that the released version does not know outlast its configure', async (t) => {
  const lines = await run(
    t,
    OLD_FIRST,
    `old.log.info('start');
    now.configure({ scrub: { driverValues: true } });
    old.configure({ scrub: { keys: ['iban'] } });
    old.configurationTable();
    const { keys, driverValues } = now.configuration().scrub;
    old.log.info({ keys, kept: driverValues });
    old.configure({ scrub: null });
    old.log.info({ kept: now.configuration().scrub.driverValues ?? false });`,
  );
  hasLines(t, lines, [{ msg: 'start' }, { keys: ['iban'], kept: true }, { kept: false }]);
});

test("named filters hold for both, and outlast the released version's list", async (t) => {
  const lines = await run(
    t,
    ORDERS[1],
    `const stop = (text) => (event) => (event.message === text ? 'stop' : undefined);
    now.configure({ filters: { a: stop('a') }, handlers: { default: { filters: { b: stop('b') } } } });
    old.configure({ filters: [stop('c')], handlers: { default: { filters: [stop('d')] } } });
    old.configurationTable();
    for (const { log } of [old, now]) for (const text of 'abcde') log.info(text);`,
  );
  hasLines(t, lines, said('e', 'e'));
});

test('a file that the released version refuses applies once this one is used', async (t) => {
  const settings = { metadata: { version: 1 }, scrub: { keys: ['iban'], driverValues: true } };
  const lines = await run(
    t,
    OLD_FIRST,
    `old.log.info('before');
    now.log.info('now');
    old.configure({ level: 'info' });
    old.log.info('old');`,
    { env: { LOG_CONFIG: configFile(t, settings) }, reports: [{ module: 'canonlog' }] },
  );
  hasLines(t, lines, [{ version: undefined }, { version: 1 }, { version: 1 }]);
});

test("a file's handler stays open when this version joins, and loses nothing to a reload", async (t) => {
  const path = join(scratchFolder(t), 'app.log');
  const handlers = { default: { type: 'file', path, maxBytes: '1MB', batch: true } };
  await run(
    t,
    OLD_FIRST,
    `old.log.info('1');
    await old.flush();
    now.log.info('2', { written: now.stats().default.written });
    save({ level: 'debug', handlers: ${JSON.stringify(handlers)} });
    let n = 0;
    // Each copy looks at the file four times a second.
    for (let after = 0; after < 30; await delay(20)) {
      for (const { log } of [old, now]) log.info({ n: n++ });
      if (now.log.enabled('debug')) after++;
    }
    old.log.debug('end', { n });`,
    { env: { LOG_CONFIG: configFile(t, { handlers }) } },
  );
  const lines = parseLines(readFileSync(path, 'utf8'));
  const numbered = Array.from({ length: lines.at(-1).n }, (_, n) => ({ n }));
  hasLines(t, lines, [...said('1'), { msg: '2', written: 1 }, ...numbered, ...said('end')]);
});

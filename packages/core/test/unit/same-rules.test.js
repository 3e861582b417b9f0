// Requests, tasks and messages are one kind of work, and keep the same rules.
import { once } from 'node:events';
import { setImmediate as turn, setTimeout as delay } from 'node:timers/promises';
import { log, logRequests } from '@canonlog/core';
import { logMessages } from '@canonlog/core/websocket';
import ava from 'ava';
import { WebSocket, WebSocketServer } from 'ws';
import { serve } from '../../../../test/requests/serve.js';
import { watchObjects } from '../../../../test/support/garbage.js';
import { collect, hasLines, until } from '../../../../test/support/lines.js';

const test = ava.serial;

/** Each runs `work(holder, input)` once, and returns the output. A user goes on `holder`. */
const KINDS = {
  async request(t, options, work, input, user) {
    let closed;
    const logged = logRequests(async (req, res) => {
      try {
        await work(req, req.body);
      } catch (error) {
        log.fail(error);
        res.statusCode = 500;
      }
      res.end();
    }, options);
    const { send, output } = await serve(t, (req, res) => {
      closed = once(res, 'close').then(() => {});
      logged(Object.assign(req, { user, body: structuredClone(input) }), res);
    });
    await send('/');
    await closed;
    return output;
  },

  async task(t, options, work, input) {
    const output = collect();
    await log.task('job', input, async () => work({}), options).catch(() => {});
    return output;
  },

  async message(t, options, work, input, user) {
    const output = collect();
    const server = new WebSocketServer({ port: 0, host: '127.0.0.1' });
    logMessages(server, { connections: 'off', ...options });
    let done = false;
    server.on('connection', (socket) => {
      socket.user = user;
      socket.on('message', async (data) => {
        try {
          await work(socket, data);
        } catch (error) {
          log.fail(error);
        }
        done = true;
      });
    });
    await once(server, 'listening');
    const client = new WebSocket(`ws://127.0.0.1:${server.address().port}`);
    t.teardown(() => (client.terminate(), server.close()));
    await once(client, 'open');
    client.send(JSON.stringify(input));
    await until(() => done);
    await turn();
    return output;
  },
};

const fail = () => {
  throw new RangeError('out of stock');
};

for (const [kind, start] of Object.entries(KINDS)) {
  const run = async (t, options, work, input = {}, user) =>
    (await start(t, options, work, input, user)).lines;
  const id = kind === 'request' ? 'request_id' : 'task_id';

  test(`${kind}: one line has the duration, the metadata and the totals`, async (t) => {
    const lines = await run(t, {}, () => {
      log.metadata({ plan: 'pro' });
      log.count('rows', 2);
      log.info('inside');
    });
    const shared = { plan: 'pro', [id]: lines[0][id], after_end: undefined };
    hasLines(t, lines, [
      { ...shared, msg: 'inside' },
      { ...shared, level: 'info', rows: 2 },
    ]);
    t.true(lines[1].duration_ms > 0 && lines[1][id].length === 36);
  });

  test(`${kind}: a secret of the input is hidden where the error repeats it`, async (t) => {
    const input = { password: 'correct-horse' };
    const lines = await run(
      t,
      {},
      () => Promise.reject(new Error('correct-horse is too weak')),
      input,
    );
    hasLines(t, lines, [{ level: 'error', error: { message: '[FILTERED] is too weak' } }]);
    t.notRegex(JSON.stringify(lines), /horse/);
  });

  test(`${kind}: so it is on any line about an error, while other lines keep their words`, async (t) => {
    const error = new Error('correct-horse is too weak');
    const work = () => {
      log.info(error);
      log.warn('refused', { err: error });
      log.error(`refused: ${error.message}`, { reason: error.message });
      log.warn('refused', { because: 'too weak' });
    };
    const lines = await run(t, {}, work, { password: 'correct-horse', token: 'refused' });
    const message = '[FILTERED] is too weak';
    hasLines(t, lines, [
      { msg: message, error: { message } },
      { err: { message } },
      { reason: message },
      { msg: 'refused' },
      { level: 'info' },
    ]);
    t.notRegex(JSON.stringify(lines), /horse/);
  });

  test(`${kind}: an error is searched under any name, at any depth, and as text`, async (t) => {
    const error = new Error('correct-horse is too weak');
    const work = () => {
      log.warn(error.message, { cause: error });
      log.warn('some failed', { results: [{ status: 'rejected', reason: error }] });
      log.warn('refused', { error: error.message });
      log.warn('refused', { err: { message: error.message } });
      log.info('signed in', { error: null });
    };
    const lines = await run(t, {}, work, { password: 'correct-horse', token: 'signed in' });
    const message = '[FILTERED] is too weak';
    hasLines(t, lines, [
      { msg: message, cause: { message } },
      { results: [{ reason: { message } }] },
      { error: message },
      { err: { message } },
      { msg: 'signed in' },
      { level: 'info' },
    ]);
    t.notRegex(JSON.stringify(lines), /horse/);
  });

  test(`${kind}: a secret of the metadata is hidden in errors from when it is set`, async (t) => {
    const lines = await run(t, {}, () => {
      log.error('no early-bird');
      log.metadata({ token: 'early-bird' });
      log.error('no early-bird');
      log.run({ password: 'night-owl' }, () => log.error('no early-bird or night-owl'));
    });
    hasLines(t, lines, [
      { msg: 'no early-bird' },
      { msg: 'no [FILTERED]' },
      { msg: 'no [FILTERED] or [FILTERED]' },
      { level: 'info' },
    ]);
  });

  test(`${kind}: an error in the metadata is searched, and the rest of it is not`, async (t) => {
    const error = new Error('correct-horse is too weak');
    const work = () => {
      log.child({ err: error }).warn('refused');
      log.metadata({ refusal: error, account: 'savings' });
    };
    const lines = await run(t, {}, work, { password: 'correct-horse', token: 'savings' });
    const message = '[FILTERED] is too weak';
    hasLines(t, lines, [{ err: { message } }, { refusal: { message }, account: 'savings' }]);
    t.notRegex(JSON.stringify(lines), /horse/);
  });

  test(`${kind}: a token that a client forgot to fill in hides no word of an error`, async (t) => {
    const message = "Cannot read properties of undefined (reading 'id'), or of null";
    const work = () => (log.error(message), Promise.reject(new Error(message)));
    const lines = await run(t, {}, work, { token: 'undefined', api_key: 'null' });
    hasLines(t, lines, [{ msg: message }, { error: { message } }]);
  });

  test(`${kind}: log.fail attaches an error, and no later one is lost`, async (t) => {
    const lines = await run(t, {}, () => (log.fail(new Error('first')), fail()));
    const errors = { error: { message: 'first' }, later_errors: [{ message: 'out of stock' }] };
    hasLines(t, lines, [{ level: 'error', ...errors }]);
    hasLines(t, await run(t, {}, () => log.fail(null)), [{ level: 'info', error: undefined }]);
  });

  test(`${kind}: the list of later errors holds only errors, and says that it was cut`, async (t) => {
    const failOften = () => 'abcdefg'.split('').forEach((text) => log.fail(new Error(text)));
    const [line] = await run(t, {}, failOften);
    t.is(line.later_errors.map(({ message }) => message).join(''), 'bcde');
    t.true(line.later_errors_truncated);
  });

  test(`${kind}: level is for success alone, unless it is a function`, async (t) => {
    hasLines(t, await run(t, { level: 'notice' }, () => {}), [{ level: 'notice' }]);
    hasLines(t, await run(t, { level: 'notice' }, fail), [{ level: 'error' }]);
    const level = (_, { failed }) => (failed ? 'critical' : 'none');
    hasLines(t, await run(t, { level }, () => {}), []);
    hasLines(t, await run(t, { level }, fail), [{ level: 'critical' }]);
  });

  test(`${kind}: sampling drops neither the failed nor the slow`, async (t) => {
    hasLines(t, await run(t, { sample: 0 }, () => {}), []);
    hasLines(t, await run(t, { sample: { '*': 1 - 1e-12 } }, () => {}), [
      { sample_rate: 1 - 1e-12 },
    ]);
    hasLines(t, await run(t, { sample: 0 }, fail), [{ level: 'error', sample_rate: undefined }]);
    hasLines(t, await run(t, { sample: 0, slow: 1 }, () => delay(5)), [{ slow: true }]);
  });

  test(`${kind}: debugOnError writes debug lines before a failure alone`, async (t) => {
    const options = { debugOnError: true };
    hasLines(t, await run(t, options, () => log.debug('detail')), [{ level: 'info' }]);
    hasLines(t, await run(t, options, () => (log.debug('detail'), fail())), [
      { msg: 'detail' },
      { level: 'error' },
    ]);
  });

  test(`${kind}: omit and rename shape the line, and the ids of every line`, async (t) => {
    const options = { omit: ['duration_ms'], rename: { [id]: 'id', error: 'err' } };
    const lines = await run(t, options, () => (log.info('inside'), fail()));
    const ids = { [id]: undefined, id: lines[0].id };
    hasLines(t, lines, [ids, { ...ids, duration_ms: undefined, err: { type: 'RangeError' } }]);
    t.is(typeof ids.id, 'string');
  });

  test(`${kind}: resetMetadata replaces the metadata and leaves the ids`, async (t) => {
    const lines = await run(t, {}, () => {
      log.metadata({ a: 1 });
      log.resetMetadata({ b: 2 });
    });
    hasLines(t, lines, [{ a: undefined, b: 2 }]);
    t.is(typeof lines[0][id], 'string');
  });

  test(`${kind}: what comes after the end is marked, and an error is not lost`, async (t) => {
    let later;
    const output = await start(t, {}, () => void (later = log.bind((work) => work())), {});
    later(() => log.info('tick'));
    later(() => log.fail(new Error('late')));
    const ids = { [id]: output.lines[0][id] };
    hasLines(t, output.lines, [
      { ...ids, after_end: undefined },
      { ...ids, msg: 'tick', after_end: true },
      { ...ids, level: 'error', error: { message: 'late' }, after_end: true },
    ]);
  });

  test(`${kind}: a scope that lives on keeps neither the input nor the error`, async (t) => {
    const { watch, survivors } = watchObjects();
    const keep = () => log.bind(() => log.metadata()[id]);
    let later;
    await run(t, { debugOnError: true }, (_, input) => {
      const error = new Error('out of stock');
      watch({ input, error });
      later = keep();
      log.fail(error);
    });
    t.deepEqual(await survivors(), []);
    t.is(typeof later(), 'string');
  });

  if (kind === 'task') continue;

  test(`${kind}: a user who signs out before any line is still the one who asked`, async (t) => {
    const signOut = (holder) => delete holder.user;
    hasLines(t, await run(t, {}, signOut, {}, { id: 8 }), [{ user_id: 8 }]);
  });

  test(`${kind}: the usual shapes of a user are found, and nothing else of them`, async (t) => {
    const users = [
      { userId: 8 },
      { user_id: 8 },
      { _id: 8 },
      { uid: 8 },
      { user: { id: 8 } },
      { payload: { sub: 8 } },
    ];
    for (const user of users) hasLines(t, await run(t, {}, () => {}, {}, user), [{ user_id: 8 }]);
    hasLines(t, await run(t, {}, () => {}, {}, { email: 'a@example.com' }), [
      { user_id: undefined },
    ]);
  });
}

// Makes each step that canonlog takes around a call throw, one at a time, and prints the steps at
// which the application saw a difference. A step is a call from canonlog's code to a built-in.
import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { createServer, get } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as delay } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { configure, log } from '@canonlog/core';
import { instrument } from '@canonlog/instrument';
import fc from 'fast-check';
import { LIBRARIES, require } from './libraries.js';

const SEED = 20;
const OURS = /packages\/(?:core|instrument)\/dist\//;
const BUILT_INS = [
  [performance, ['now']],
  [AsyncLocalStorage.prototype, ['getStore']],
  [Map.prototype, ['get', 'set']],
  [WeakMap.prototype, ['get', 'set', 'has', 'delete']],
  [Set.prototype, ['add', 'has', 'delete']],
  [WeakSet.prototype, ['add', 'has']],
  [RegExp.prototype, ['test']],
  [String.prototype, ['slice', 'replace']],
  [Array, ['isArray']],
];

/** While this is set, it hears of each step, and says whether that is to throw. */
let onStep;

function currentStep(below) {
  const prepareStackTrace = Reflect.get(Error, 'prepareStackTrace');
  Error.prepareStackTrace = (_, sites) => sites;
  const holder = {};
  Error.captureStackTrace(holder, below);
  const sites = holder.stack;
  Error.prepareStackTrace = prepareStackTrace;
  if (!OURS.test(sites[0]?.getFileName())) return undefined;
  // What runs on a timer, as the watch on the event loop does, is not inside a call.
  if (sites.some((site) => site.getFunctionName() === 'listOnTimeout')) return undefined;
  return sites.slice(0, 4).join(' < ');
}

for (const [owner, keys] of BUILT_INS) {
  for (const key of keys) {
    const original = owner[key];
    owner[key] = function step(...args) {
      const hear = onStep;
      if (hear) {
        onStep = undefined;
        const place = currentStep(step);
        if (place && hear(place)) throw new Error('planted fault');
        onStep = hear;
      }
      return original.apply(this, args);
    };
  }
}

const urls = JSON.parse(process.argv[2]);

async function http(call) {
  const server = createServer(({ url }, response) =>
    url === '/cut' ? response.destroy() : response.write('a', () => response.end(url)),
  ).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  return {
    query: (n) => call(`${url}/${n}`),
    fail: () => call(`${url}/cut`),
    close: () => server.close().closeAllConnections(),
  };
}

async function jobs() {
  const { Queue, Worker } = require('bullmq');
  const settings = { connection: { url: urls.redis } };
  const queue = new Queue('faults', settings);
  const run = async ({ data }) => data.n ?? Promise.reject(new Error('no number'));
  const worker = new Worker('faults', run, settings);
  const outcome = (event, data) => Promise.all([once(worker, event), queue.add('job', data)]);
  return {
    query: async (n) => (await outcome('completed', { n }))[0][1],
    fail: async () => Promise.reject((await outcome('failed', {}))[0][1]),
    close: () => Promise.all([worker.close(), queue.close()]),
  };
}

const OTHERS = {
  fetch: () => http(async (url) => (await fetch(url)).text()),
  'node:http': () => http(async (url) => text((await once(get(url), 'response'))[0])),
  bullmq: jobs,
};

function outcomes(library, hear) {
  const work = async () => {
    onStep = hear;
    try {
      return [await library.query(7), await library.fail().catch(({ message }) => message)];
    } catch (error) {
      return error.message;
    } finally {
      onStep = undefined;
    }
  };
  return Promise.race([log.task('work', work), delay(20_000, 'hung', { ref: false })]);
}

configure({ handlers: { default: { log() {} } } });
const found = {};
for (const name of process.argv.slice(3)) {
  const undo = instrument({ propagate: ['127.0.0.1'], watchdog: false });
  const library = await (OTHERS[name] ?? LIBRARIES[name].open)(urls);
  await outcomes(library);
  const steps = [];
  const expected = await outcomes(library, (place) => void steps.push(place));
  const all = [...new Set(steps)];
  const [chosen] = fc.sample(fc.shuffledSubarray(all, { minLength: Math.min(all.length, 120) }), {
    seed: SEED,
    numRuns: 1,
  });
  const result = (found[name] = { thrown: 0, changed: [] });
  for (const step of chosen) {
    const seen = await outcomes(library, (place) => place === step && ++result.thrown);
    if (!isDeepStrictEqual(seen, expected)) result.changed.push({ step, seen });
  }
  await library.close();
  undo();
}
console.log(JSON.stringify(found));

import { clients } from '../failures/index.js';
import { FRAMEWORKS, runApp } from '../support/app.js';
import { leaksIn } from '../support/planted.js';
import { withServers } from '../support/with-servers.js';

const { test, env } = withServers(import.meta.url, ['postgres', 'mariadb', 'redis', 'mongodb']);

const STATUS = { thrown: 500, wrapped: 500, logged: 200, quoted: 200, text: 200, answered: 500 };
const WITH_ERROR = ['thrown', 'wrapped', 'logged', 'quoted'];
const AS_TEXT = ['text', 'answered'];
const runs = {};

// What the application logs by itself does not depend on the framework, so it is tried once.
const waysUnder = (framework, ways) =>
  ways.filter((way) => framework === 'Express' || STATUS[way] === 500);

test.serial.before('make every client fail', async () => {
  for (const FRAMEWORK of FRAMEWORKS) {
    runs[FRAMEWORK] = await runApp('failures', { ...env, FRAMEWORK }, async ({ visit }) => {
      for (const [client, { name, failures }] of clients.entries()) {
        for (const [failure, { title }] of failures.entries()) {
          for (const way of waysUnder(FRAMEWORK, Object.keys(STATUS))) {
            const status = STATUS[way];
            await visit(`${name}, ${title}, ${way}`, `/${client}/${failure}/${way}`, { status });
          }
        }
      }
    });
  }
});

/** What `find` has to complain of in the lines of a client's failures. */
function faults({ name, failures }, ways, find) {
  return FRAMEWORKS.flatMap((framework) =>
    failures.flatMap((failure) =>
      waysUnder(framework, ways).flatMap((way) => {
        const step = `${name}, ${failure.title}, ${way}`;
        const text = runs[framework].steps[step].map((line) => JSON.stringify(line)).join('\n');
        return find(text, failure).map((fault) => `${framework}, ${step}: ${fault}`);
      }),
    ),
  );
}

const leaks = (text) => leaksIn(text).slice(0, 3);
const losses = (text, { keeps }) =>
  keeps.filter((it) => !(typeof it === 'string' ? text.includes(it) : it.test(text)));

for (const client of clients) {
  test(`the errors of ${client.name} show no value`, (t) => {
    t.deepEqual(faults(client, WITH_ERROR, leaks), []);
  });

  test(`the errors of ${client.name} show no value when only their text is logged`, (t) => {
    t.deepEqual(faults(client, AS_TEXT, leaks), []);
  });

  test(`the errors of ${client.name} keep what explains them`, (t) => {
    t.deepEqual(faults(client, WITH_ERROR, losses), []);
  });
}

test('no value is anywhere else in the output', (t) => {
  for (const { output } of Object.values(runs)) t.deepEqual(leaks(output), []);
});

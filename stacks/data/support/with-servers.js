import { stackTest } from '../../../test/support/stacks.js';
import { programsOf, startServer } from './servers.js';

/**
 * AVA's `test` for a file that needs these servers. They run from before the file's first test until
 * after its last. `urls` gets their addresses by name, and `env` the same as POSTGRES_URL and so on.
 */
export function withServers(fileUrl, names) {
  const test = stackTest(fileUrl, names.flatMap(programsOf));
  const urls = {};
  const env = {};
  const running = [];
  test.serial.before('start the servers', async () => {
    for (const name of names) {
      const server = await startServer(name);
      running.push(server);
      urls[name] = env[`${name.toUpperCase()}_URL`] = server.url;
    }
  });
  test.after.always('stop the servers', () => Promise.all(running.map(({ stop }) => stop())));
  return { test, urls, env };
}

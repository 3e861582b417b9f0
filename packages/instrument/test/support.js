import { once } from 'node:events';
import { createServer, get } from 'node:http';
import { text } from 'node:stream/consumers';
import { instrument } from '@canonlog/instrument';
import { collect as collectAll } from '../../../test/support/lines.js';

/** A busy machine can stop a process for a second, which then has a line of its own. */
export const withoutStalls = (lines) => lines.filter(({ msg }) => msg !== 'event loop blocked');

export function collect(settings) {
  const output = collectAll(settings);
  return {
    ...output,
    get lines() {
      return withoutStalls(output.lines);
    },
  };
}

export function instrumented(t, options, settings) {
  t.teardown(instrument(options));
  return collect(settings);
}

export async function listen(t, handler) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  t.teardown(() => server.close().closeAllConnections());
  await once(server, 'listening');
  const host = `127.0.0.1:${server.address().port}`;
  return { server, host, url: `http://${host}` };
}

/** Each gives the response's text. */
export const clients = {
  fetch: async (url, options) => (await fetch(url, options)).text(),
  'node:http': async (url, options = {}) => text((await once(get(url, options), 'response'))[0]),
};

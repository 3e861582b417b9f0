import { once } from 'node:events';
import { createServer, get } from 'node:http';
import { logRequests } from '@canonlog/core';
import { collect } from '../../../../packages/instrument/test/support.js';
import { until } from '../../../../test/support/lines.js';

export const REQUESTS = 200;

/** Gives the lines of 200 requests, which all call `work(number)` once the last has arrived. */
export async function concurrently(work) {
  const output = collect();
  const { promise: arrived, resolve } = Promise.withResolvers();
  let waiting = 0;
  const server = createServer(
    logRequests(async (request, response) => {
      if (++waiting === REQUESTS) resolve();
      await arrived;
      try {
        await work(Number(request.url.slice(1)));
      } finally {
        response.end();
      }
    }),
  ).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await Promise.all(
    Array.from({ length: REQUESTS }, async (_, number) => {
      const headers = { 'x-request-id': String(number) };
      const request = get({ host: '127.0.0.1', port, path: `/${number}`, headers, agent: false });
      await once((await once(request, 'response'))[0].resume(), 'end');
    }),
  );
  server.close();
  await until(() => output.events.filter(({ kind }) => kind === 'request').length === REQUESTS);
  return output.lines;
}

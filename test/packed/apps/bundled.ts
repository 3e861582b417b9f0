import type { AddressInfo } from 'node:net';
import { configure, file, logRequests, stdout } from '@canonlog/core';
import { log } from '@canonlog/express';

// An ESM bundle has no `require`, and this file is also bundled from CommonJS.
const { createServer } = process.getBuiltinModule('node:http');

// The file comes first, because the test ends this process as soon as it sees the line on stdout.
configure({ handlers: { default: file('app.log'), copy: stdout() } });

const server = createServer(
  logRequests((_request, response) => {
    log.metadata({ plan: 'pro' });
    response.end('found');
  }),
).listen(0, '127.0.0.1', () => {
  console.error(`listening on ${(server.address() as AddressInfo).port}`);
});

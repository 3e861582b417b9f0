import type { AddressInfo } from 'node:net';
import { configure, file, logRequests } from '@canonlog/core';
import { log } from '@canonlog/express';

// An ESM bundle has no `require`, and this file is also bundled from CommonJS.
const { createServer } = process.getBuiltinModule('node:http');

configure({ handlers: { copy: file('app.log') } });

const server = createServer(
  logRequests((_request, response) => {
    log.metadata({ plan: 'pro' });
    response.end('found');
  }),
).listen(0, '127.0.0.1', () => {
  console.error(`listening on ${(server.address() as AddressInfo).port}`);
});

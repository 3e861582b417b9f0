// Fastify answers some requests without any hook: a badly encoded URL (400), a param that is too
// long (414), and any request while it closes (503). These are seen on the server itself.
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import { attempt, claimedRequest } from '@canonlog/core/internal';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { hidden } from './internals.js';

type StartRecord = (
  request: IncomingMessage,
  response: ServerResponse,
  context: FastifyRequest,
) => unknown;

export function watchServers(app: FastifyInstance, record: StartRecord): void {
  // The record starts only when an answer does, since a hook would give it a better context.
  function onRequest(request: IncomingMessage, response: ServerResponse): void {
    const writeHead = Reflect.get(response, 'writeHead') as (...args: unknown[]) => ServerResponse;
    response.writeHead = (...args: unknown[]) => {
      if (attempt(undefined, () => claimedRequest(request))) return writeHead.apply(response, args);
      // The recorder puts its own wrapper here, which adds the id to this very call.
      response.writeHead = writeHead;
      record(request, response, standIn(app, request));
      return (response.writeHead as typeof writeHead)(...args);
    };
  }

  app.server.prependListener('request', onRequest);
  app.addHook('onListen', (done) => {
    for (const server of extraServers(app)) server.prependListener('request', onRequest);
    done();
  });
}

/** For `localhost`, Fastify starts a server for each further address. It does not publish them. */
function extraServers(app: object): Server[] {
  const servers = hidden(app, 'fastify.serverBindings');
  return Array.isArray(servers) ? (servers as Server[]) : [];
}

/** As much of a Fastify request as there is before Fastify has made one. */
function standIn(server: FastifyInstance, raw: IncomingMessage): FastifyRequest {
  const { method, url = '', headers, socket } = raw;
  const { originalUrl = url } = raw as { originalUrl?: string };
  const known = { server, raw, method, url, originalUrl, headers, socket, routeOptions: {} };
  return { ...known, ip: socket.remoteAddress } as FastifyRequest;
}

// The rules that every plugin must keep, as cases for any test runner.
import { once } from 'node:events';
import type { Server, Socket } from 'node:net';
import type { Writable } from 'node:stream';
import { setTimeout as delay } from 'node:timers/promises';
import type { LogEvent } from '../model/event.js';
import { callback } from '../model/options.js';
import type { RawRequest, RawResponse } from '../http/framework.js';
import type { RequestOptions } from '../http/options.js';
import { capture } from './capture.js';
import { CASES, type Case, type Line, type Visit } from './conformance-cases.js';
import { connectTo } from './conformance-client.js';
import { type FetchHandler, serverFor } from './conformance-fetch.js';

/**
 * What the application under test is made from. It has, in this order:
 *
 * 1. the plugin, with `options`;
 * 2. a JSON body parser;
 * 3. a step that answers 401 if there is an `X-Deny` header, and otherwise, if there is an `X-User`
 *    header, signs in `{ id: <its value> }`;
 * 4. GET and POST `/orgs/:org/items/:id`, mounted under `/orgs/:org` if the framework has mounts,
 *    and GET `/reset/:token`. Each awaits `handle` and answers with the text that it gives. What it
 *    throws is left to the framework.
 */
export interface ConformanceSetup {
  options: RequestOptions<unknown>;
  /** Takes Node's own request and response. It never settles if it has answered by itself. */
  handle(this: void, request: RawRequest, response: RawResponse): Promise<string>;
}

/** The same application, on a framework that turns a Request into a Response. */
export interface FetchConformanceSetup {
  options: RequestOptions<unknown>;
  /** Gives the text to answer with, or the whole Response. */
  handle(this: void, request: Request): Promise<string | Response>;
}

export interface ConformanceCase {
  name: string;
  /** Rejects with an assertion error if the plugin breaks the rule. Cases may run concurrently. */
  run(this: void): Promise<void>;
}

/** Returns an HTTP/1 or cleartext HTTP/2 server that does not listen yet. */
type CreateServer = (setup: ConformanceSetup) => Server | Promise<Server>;

/** Milliseconds after which a case that hangs fails with a readable error. */
const TIME_LIMIT = 30_000;

/** The conformance suite for a plugin. Each case makes a server of its own, and closes it. */
export function conformance(createServer: CreateServer): ConformanceCase[] {
  callback()(createServer, 'the argument of conformance()');
  return casesFor((options, handle) =>
    createServer({ options, handle: (...args) => handle(nodeVisit(...args)) as Promise<string> }),
  );
}

/** As `conformance`. `create` returns a fetch handler for the suite to serve, or a server for one. */
export function fetchConformance(
  create: (setup: FetchConformanceSetup) => FetchHandler | Server | Promise<FetchHandler | Server>,
): ConformanceCase[] {
  callback()(create, 'the argument of fetchConformance()');
  return casesFor(async (options, handle) => {
    const made = await create({ options, handle: (request) => handle(fetchVisit(request)) });
    return typeof made === 'function' ? serverFor(made) : made;
  });
}

function nodeVisit({ url, headers }: RawRequest, response: RawResponse): Visit {
  return {
    url,
    headers,
    closed: () => once(response, 'close'),
    stream(status, error) {
      const body: Writable = response.writeHead(status);
      body.write('first', () => error && body.destroy(error));
      return new Promise(() => {});
    },
  };
}

function fetchVisit(request: Request): Visit {
  return {
    url: request.url,
    headers: Object.fromEntries(request.headers),
    closed: () => once(request.signal, 'abort'),
    async stream(status, error) {
      const body = new ReadableStream({
        start: (controller) => controller.enqueue(Buffer.from('first')),
        async pull() {
          if (!error) return;
          // A server may wait a moment before it sends the headers. One timer could beat it after a stall.
          await delay(10);
          await delay(10);
          throw error;
        },
      });
      return new Response(body, { status });
    },
  };
}

type Build = (
  options: RequestOptions<unknown>,
  handle: (visit: Visit) => Promise<string | Response>,
) => Server | Promise<Server>;

function casesFor(build: Build): ConformanceCase[] {
  return CASES.map((rule) => ({
    name: rule.name,
    run: async () => {
      await capture((events) => runCase(rule, build, events), { level: 'info' });
    },
  }));
}

async function runCase(
  { options = {}, handle = () => 'ok', check }: Case,
  build: Build,
  events: readonly LogEvent[],
): Promise<void> {
  const server = await build(options, async (visit) => handle(visit));
  const sockets: Socket[] = [];
  server.on('connection', (socket: Socket) => sockets.push(socket));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const client = connectTo(server);
  const requests = (): Line[] => events.filter(({ kind }) => kind === 'request').map(asLine);

  let over = false;
  let expected = 0;
  async function until(condition: () => unknown): Promise<void> {
    while (!over && !condition()) await delay(2);
  }
  async function lines(count: number): Promise<Line[]> {
    expected = count;
    await until(() => requests().length >= count);
    return requests();
  }
  const logged = (message: string): Line[] =>
    events.filter((event) => event.message === message).map(asLine);

  const timer = new AbortController();
  const hang = delay(TIME_LIMIT, undefined, timer).then(() => {
    throw new Error(`gave up waiting, with ${requests().length} of ${expected} request lines`);
  });
  try {
    await Promise.race([check({ send: client.send, lines, logged, until }), hang]);
  } finally {
    over = true;
    timer.abort();
    client.close();
    for (const socket of sockets) socket.destroy();
    await new Promise((resolve) => server.close(resolve));
  }
  if (requests().length !== expected) {
    throw new Error(`expected ${expected} request lines, not ${JSON.stringify(requests())}`);
  }
}

function asLine({ level, message, metadata, fields }: LogEvent): Line {
  return { level, msg: message ?? null, ...metadata, ...fields };
}

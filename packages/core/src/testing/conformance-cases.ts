import { deepStrictEqual, doesNotMatch, match, notStrictEqual, ok } from 'node:assert';
import { setTimeout as delay } from 'node:timers/promises';
import { log } from '../logger/logger.js';
import type { Fields } from '../model/event.js';
import type { RequestOptions } from '../http/options.js';
import type { Client } from './conformance-client.js';

export type Line = Fields;

interface Tools {
  send: Client['send'];
  /** Waits for this many request lines. The case fails if there are more by its end. */
  lines(this: void, count: number): Promise<Line[]>;
  /** The lines so far with this message. */
  logged(this: void, message: string): Line[];
  until(this: void, condition: () => unknown): Promise<void>;
}

/** A request as a case sees it, on either kind of server. */
export interface Visit {
  readonly url: string | undefined;
  readonly headers: Readonly<Record<string, unknown>>;
  /** Settles when the client has gone. */
  closed(): Promise<unknown>;
  /** Answers with a body that starts with `first`, and then fails with `error` or never ends. */
  stream(status: number, error?: Error): Promise<string | Response>;
}

export interface Case {
  name: string;
  options?: RequestOptions<unknown>;
  handle?: (visit: Visit) => string | Promise<string | Response>;
  check: (tools: Tools) => Promise<void>;
}

const ITEM = '/orgs/north/items/7';
const ROUTE = '/orgs/:org/items/:id';
const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/;

/** Asserts the given fields, of which `undefined` ones must be absent. */
function has(line: unknown, expected: Record<string, unknown>): void {
  const found = Object.keys(expected).map((key) => [key, (line as Line | undefined)?.[key]]);
  deepStrictEqual(Object.fromEntries(found), expected);
}

function failIfAsked(request: Visit): string {
  if (request.headers['x-fail']) throw new RangeError('out of stock');
  return 'ok';
}

const FAIL = { headers: { 'x-fail': 'yes' } };

export const CASES: readonly Case[] = [
  {
    name: 'a request gets one complete line',
    handle: () => 'héllo',
    async check({ send, lines }) {
      const answer = await send(`${ITEM}?page=2`, { headers: { 'user-agent': 'probe/1' } });
      const [line] = await lines(1);
      has(answer, { status: 200, body: 'héllo' });
      has(line, { level: 'info', msg: `GET ${ROUTE} 200`, method: 'GET', status: 200, bytes: 6 });
      has(line, { path: ITEM, route: ROUTE, params: { org: 'north', id: '7', page: '2' } });
      has(line, { ip: '127.0.0.1', user_agent: 'probe/1', aborted: undefined, error: undefined });
      ok(typeof line?.duration_ms === 'number' && line.duration_ms > 0);
    },
  },
  {
    name: 'a well-formed request id is kept, any other is replaced, and both are echoed',
    async check({ send, lines }) {
      const kept = await send(ITEM, { headers: { 'x-request-id': 'edge-1' } });
      const made = await send(ITEM, { headers: { 'x-request-id': 'two words' } });
      const ids = (await lines(2)).map((line) => line.request_id);
      deepStrictEqual(ids, ['edge-1', made.headers['x-request-id']]);
      has(kept.headers, { 'x-request-id': 'edge-1' });
      match(ids[1] as string, UUID);
    },
  },
  {
    name: 'params are merged, with path over body over query, and scrubbed',
    async check({ send, lines }) {
      const body = JSON.stringify({ id: 'body', note: 'body', password: 'hunter2' });
      const { status } = await send(`${ITEM}?id=query&note=query&api_key=k-123456`, { body });
      const [line] = await lines(1);
      const secrets = { password: '[FILTERED]', api_key: '[FILTERED]' };
      has(line, {
        method: 'POST',
        status,
        params: { org: 'north', id: '7', note: 'body', ...secrets },
      });
    },
  },
  {
    name: 'a secret path param is nowhere on the line, even in an error',
    handle: (request) => Promise.reject(new Error(`nothing at ${request.url}`)),
    async check({ send, lines }) {
      await send('/reset/s3cr3t-value');
      const [line] = await lines(1);
      has(line, { path: '/reset/[FILTERED]', route: '/reset/:token', status: 500 });
      doesNotMatch(JSON.stringify(line), /s3cr3t/);
    },
  },
  {
    name: 'an unknown path is a warning without a route',
    async check({ send, lines }) {
      await send('/nowhere?page=2');
      const [line] = await lines(1);
      has(line, { level: 'warning', msg: 'GET /nowhere 404', path: '/nowhere', route: undefined });
    },
  },
  {
    name: 'a request that is refused before its handler has its real status',
    async check({ send, lines }) {
      has(await send(ITEM, { headers: { 'x-deny': 'yes' } }), { status: 401 });
      has((await lines(1))[0], { level: 'warning', status: 401, path: ITEM });
    },
  },
  {
    name: 'malformed JSON has its status and error, and none of its text',
    async check({ send, lines }) {
      const { status } = await send(ITEM, { body: '{"password":hunter2}' });
      const [line] = await lines(1);
      notStrictEqual(status, 200);
      has(line, { status });
      ok(line?.error, 'the line has no error');
      doesNotMatch(JSON.stringify(line), /hunter2/);
    },
  },
  {
    name: 'a thrown error is on the line, with the route and the params',
    handle: failIfAsked,
    async check({ send, lines }) {
      const answer = await send(ITEM, FAIL);
      const [line] = await lines(1);
      has(line, { level: 'error', status: 500, route: ROUTE, params: { org: 'north', id: '7' } });
      has(line, { request_id: answer.headers['x-request-id'], aborted: undefined });
      has(line?.error, { type: 'RangeError', message: 'out of stock' });
      match(JSON.stringify(line?.error), /failIfAsked/);
    },
  },
  {
    name: 'a client that leaves before the answer gets 499, and the late answer no line',
    async handle(visit) {
      log.info('entered');
      await visit.closed();
      log.info('answered');
      return 'late';
    },
    async check({ send, lines, logged, until }) {
      const exchange = send(ITEM);
      await until(() => logged('entered').length);
      exchange.hangUp();
      const [line] = await lines(1);
      await until(() => logged('answered').length);
      has(line, { level: 'warning', status: 499, aborted: true, route: ROUTE, bytes: 0 });
      has(line, { ip: '127.0.0.1', request_id: logged('answered')[0]?.request_id });
    },
  },
  {
    name: 'a client that leaves during the body keeps the status that was sent',
    handle: (visit) => visit.stream(206),
    async check({ send, lines, until }) {
      const exchange = send(ITEM);
      await until(() => exchange.soFar.body);
      exchange.hangUp();
      has((await lines(1))[0], { level: 'warning', status: 206, aborted: true, bytes: 5 });
    },
  },
  {
    name: 'a response that an error cuts short is an error',
    handle: (visit) => visit.stream(200, new Error('disk failed')),
    async check({ send, lines }) {
      await send(ITEM);
      const [line] = await lines(1);
      has(line, { level: 'error', status: 200, aborted: undefined });
      has(line?.error, { message: 'disk failed' });
    },
  },
  {
    name: 'lines carry the id, user and metadata of their own request',
    async handle({ headers }) {
      log.metadata({ owner: headers['x-user'] });
      await delay(Number(headers['x-user']) % 7);
      log.info('inside');
      return 'ok';
    },
    async check({ send, lines, logged }) {
      const users = Array.from({ length: 20 }, (_, index) => String(index));
      const visit = (user: string): Promise<unknown> =>
        send(ITEM, { body: '{}', headers: { 'x-user': user, 'x-request-id': user } });
      await Promise.all(users.map(visit));
      const all = [...(await lines(users.length)), ...logged('inside')];
      for (const line of all) has(line, { user_id: line.request_id, owner: line.request_id });
      deepStrictEqual(new Set(all.map((line) => line.owner)), new Set(users));
      deepStrictEqual(all.length, 2 * users.length);
    },
  },
  {
    name: 'the next request on a connection inherits nothing',
    handle({ headers }) {
      log.metadata({ owner: headers['x-user'] });
      return 'ok';
    },
    async check({ send, lines }) {
      await send(ITEM, { headers: { 'x-user': 'ada' } });
      await send('/nowhere');
      const [first, second] = await lines(2);
      has(first, { user_id: 'ada', owner: 'ada' });
      has(second, { user_id: undefined, owner: undefined });
      notStrictEqual(first?.request_id, second?.request_id);
    },
  },
  {
    name: 'a skipped request keeps its context, and is logged if it fails',
    options: { skip: [ITEM] },
    handle(request) {
      log.info('inside');
      return failIfAsked(request);
    },
    async check({ send, lines, logged }) {
      await send(`${ITEM}?page=2`, { headers: { 'x-request-id': 'quiet' } });
      await send(ITEM, FAIL);
      has((await lines(1))[0], { status: 500 });
      has(logged('inside')[0], { request_id: 'quiet' });
    },
  },
  {
    name: 'options shape the line',
    options: {
      level: 'notice',
      requestId: () => 'mine',
      user: () => ({ id: 8 }),
      metadata: { region: 'eu' },
      params: ['id'],
      headers: ['Accept', 'Authorization'],
      omit: ['ip'],
      rename: { status: 'code' },
    },
    async check({ send, lines }) {
      await send(ITEM, { headers: { accept: 'text/plain', authorization: 'open sesame' } });
      const [line] = await lines(1);
      has(line, { level: 'notice', request_id: 'mine', user_id: 8, region: 'eu' });
      has(line, { params: { id: '7' }, ip: undefined, status: undefined, code: 200 });
      has(line, { headers: { accept: 'text/plain', authorization: '[FILTERED]' } });
    },
  },
  {
    name: 'debugOnError writes the debug lines of a failed request alone',
    options: { debugOnError: true },
    handle(request) {
      log.debug('detail');
      return failIfAsked(request);
    },
    async check({ send, lines, logged }) {
      await send(ITEM);
      await send(ITEM, FAIL);
      const [, failed] = await lines(2);
      const ids = logged('detail').map((line) => line.request_id);
      deepStrictEqual(ids, [failed?.request_id]);
    },
  },
];

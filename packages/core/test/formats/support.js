import { once } from 'node:events';
import { createServer } from 'node:http';
import { log, logRequests } from '@canonlog/core';
import fc from 'fast-check';
import { until } from '../../../../test/support/lines.js';

export const TIME = Date.UTC(2017, 11, 29, 13, 30, 51, 245);
export const ISO = '2017-12-29T13:30:51.245Z';

/** A logger whose events all have the same time. */
export const fixed = log.with({ time: TIME });

/** Anything that can end a line, drive a terminal or reverse the direction of text. */
export const CONTROL = /[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/;

/** A notice of lost lines, as a handler makes it. */
export function logDropNotice(dropped) {
  log.module('canonlog').warning('lines are no longer being dropped', { dropped });
}

/** Serves one real request with `handler`, and waits for its line. */
export async function serve(output, handler, { path = '/orders/7?page=2', headers, options } = {}) {
  const server = createServer(logRequests(handler, options)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  try {
    const response = await fetch(`http://127.0.0.1:${server.address().port}${path}`, { headers });
    await response.text();
    await until(() => output.events.some(({ kind }) => kind === 'request'));
  } finally {
    server.close();
    server.closeAllConnections();
  }
}

const piece = fc.oneof(
  fc.constantFrom(...' \n\r\t\0\v"\'=\\.$%_{}[]\x7f\x85\x9b\xa0\u2028\u202e\ufffd\ufeff'.split('')),
  fc.constantFrom('\ud800', '\udc00', '😀', 'é', '\x1b[31m', '\x1b]0;x\x07', 'null', '${x}', '$&'),
  fc.constantFrom('\n{"level":"error"}', '\n<0>forged', '\n=ERROR REPORT====', ' level=error'),
  fc.string({ maxLength: 4 }),
);

export const awkwardText = fc.array(piece, { maxLength: 5 }).map((pieces) => pieces.join(''));

const NAMES = `time level msg message status severity error user service host http log event url
  timestamp _timestamp @timestamp duration caller module trace_id user_id request_id source _id
  _status _level _truncated dropped type stack id name a b a.b a_b 0 __proto__ constructor
  error.type log.level user.name httpRequest stack_trace labels tags`.split(/\s+/);

export const awkwardKey = fc.oneof(
  { arbitrary: fc.constantFrom(...NAMES), weight: 2 },
  awkwardText,
);

/** Objects whose leaves come from `leaf`. */
export function fieldsOf(leaf, key = awkwardKey) {
  const object = (value, maxLength) =>
    fc.array(fc.tuple(key, value), { maxLength }).map(Object.fromEntries);
  const inner = fc.oneof(leaf, object(leaf, 3), fc.array(leaf, { maxLength: 3 }));
  return object(fc.oneof(leaf, object(inner, 4), fc.array(inner, { maxLength: 3 })), 6);
}

export const scalar = fc.oneof(
  awkwardText,
  fc.double(),
  fc.integer(),
  fc.boolean(),
  fc.constant(null),
);

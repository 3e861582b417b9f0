import { createHash } from 'node:crypto';
import { request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { hasLines, until } from './lines.js';
import { SEEDS, caseFor } from './responses.js';

/** All that a client sees of a response, but for its date. */
export async function seenAt(url, options = {}) {
  const response = await new Promise((resolve, reject) =>
    request(url, { agent: false, ...options }, resolve)
      .on('error', reject)
      .end(),
  );
  const { date: _, 'x-request-id': id, ...headers } = response.headers;
  const body = await buffer(response);
  const digest = createHash('sha1').update(body).digest('hex');
  const { statusCode: status, statusMessage } = response;
  return { id, seen: { status, statusMessage, headers, bytes: body.length, digest } };
}

/** The server has `respond` under /plain, and the same with a logger under /logged. */
export async function compareResponses(t, origin, lines, seeds = SEEDS) {
  const expected = [];
  for (const seed of seeds) {
    const { kind, method } = caseFor(seed);
    const [plain, logged] = await Promise.all(
      ['plain', 'logged'].map((side) => seenAt(`${origin}/${side}/${seed}`, { method })),
    );
    t.deepEqual(logged.seen, plain.seen, `seed ${seed}: ${method}, ${kind}`);
    const { status, bytes } = plain.seen;
    const path = `/logged/${seed}`;
    expected.push({ path, method, status, bytes, request_id: logged.id, aborted: undefined });
    await until(() => lines().length >= expected.length);
  }
  hasLines(t, lines(), expected);
}

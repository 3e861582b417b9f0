// Responses of every kind, made from a seed, for servers on Node, Bun and Deno.
const bytes = (text) => new TextEncoder().encode(text);
const pause = () => new Promise((resolve) => setTimeout(resolve, 15));

const pieces = (text, type) =>
  new ReadableStream({
    ...(type && { type }),
    async start(controller) {
      for (const piece of [text, '-', 'end']) {
        if (piece) controller.enqueue(bytes(piece));
        await pause();
      }
      controller.close();
    },
  });

const KINDS = {
  text: (text, init) => new Response(text, init),
  json: (text, init) => Response.json({ text }, init),
  bytes: (text, init) => new Response(bytes(text), init),
  blob: (text, init) => new Response(new Blob([text], { type: 'image/png' }), init),
  form: (text, init) => new Response(new URLSearchParams({ text }), init),
  stream: (text, init) => new Response(pieces(text), init),
  'byte stream': (text, init) => new Response(pieces(text, 'bytes'), init),
  none: (text, init) => new Response(null, init),
  'no content': (text, init) => new Response(null, { ...init, status: 204 }),
  'not modified': (text, init) => new Response(null, { ...init, status: 304 }),
  redirect: () => Response.redirect('http://127.0.0.1/next', 307),
  // As middleware does to add a header.
  copied(text, init) {
    const response = new Response(text, init);
    return new Response(response.body, response);
  },
  proxied: (text, init, origin) => fetch(`${origin}/plain/0`),
};

export const SEEDS = Array.from({ length: 5 * Object.keys(KINDS).length }, (_, seed) => seed);

/** Each kind in turn, with the rest drawn from the seed. */
export function caseFor(seed) {
  let state = seed + 1;
  const pick = (...choices) => {
    state = (Math.imul(state, 1_103_515_245) + 12_345) >>> 0;
    return choices[(Math.imul(state, 2_654_435_761) >>> 16) % choices.length];
  };
  const cookies = ['a=1; Expires=Fri, 01 Jan 2100 00:00:00 GMT', 'b=2'];
  return {
    kind: Object.keys(KINDS)[seed % Object.keys(KINDS).length],
    text: seed === 0 ? 'upstream' : pick('', 'héllo', 'héllo', 'x'.repeat(700_000)),
    method: pick('GET', 'GET', 'POST', 'HEAD'),
    later: pick(true, false),
    init: pick(
      undefined,
      { status: 201, statusText: 'Made' },
      { headers: cookies.map((cookie) => ['set-cookie', cookie]) },
      { status: 404, headers: { 'content-type': 'text/html', etag: '"1"' } },
    ),
  };
}

/** Answers `/anything/SEED`. */
export function respond(request) {
  const { origin, pathname } = new URL(request.url);
  const { kind, text, init, later } = caseFor(Number(pathname.split('/')[2]));
  const response = KINDS[kind](text, init, origin);
  return later ? Promise.resolve(response) : response;
}

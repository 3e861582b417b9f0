// A seeded log of a shop in which only chance is at work, until `plant` changes a request.

export const START = Date.UTC(2026, 2, 1, 12);
export const STEP_MS = 200;

const ROUTES = [
  { method: 'GET', route: '/products/:id', share: 0.45, ms: 6, queries: 1 },
  { method: 'GET', route: '/products', share: 0.25, ms: 25, queries: 2 },
  { method: 'GET', route: '/orders', share: 0.2, ms: 40, queries: 3 },
  { method: 'POST', route: '/orders', share: 0.1, ms: 120, queries: 5 },
];
const AGENTS = ['Firefox/133.0', 'Chrome/131.0', 'Safari/18.1', 'shop-ios/4.2'];

export function seeded(seed) {
  let state = Math.imul(seed, 0x2c1b3c6d);
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let bits = Math.imul(state ^ (state >>> 15), state | 1);
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
    return ((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32;
  };
}

export function fail(request, message = 'no answer from the stock service') {
  request.status = 500;
  request.error = {
    type: 'Error',
    message,
    stack: `Error: ${message}\n    at reserve (/srv/shop/stock.js:41:11)`,
  };
}

/** `plant(request, random, index)` may change a request, or return false to leave it out. */
export function shopLog({ seed = 1, count = 5000, failures = 0.01, users = 3000, plant } = {}) {
  const random = seeded(seed);
  const below = (limit) => Math.floor(random() * limit);
  const lines = [];
  for (let index = 0; index < count; index++) {
    let draw = random();
    const { method, route, ms, queries } =
      ROUTES.find(({ share }) => (draw -= share) < 0) ?? ROUTES[0];
    const id = String(below(500));
    const user = below(users);
    const host = 'abcd'[below(4)];
    const duration = ms * Math.exp(random() + random() + random() - 1.5);
    const request = {
      request_id: `r${index}`,
      host,
      region: host < 'c' ? 'west' : 'east',
      user_id: user,
      method,
      path: route.replace(':id', id),
      route,
      status: 200,
      duration_ms: duration,
      params: {
        ...(route.endsWith(':id') && { id }),
        limit: String(1 + below(1000)),
        cart: { currency: ['EUR', 'USD', 'GBP', 'JPY', 'CHF'][below(5)], gift: random() < 0.1 },
      },
      flags: ['search', 'dark', 'beta'].filter(() => random() < 0.2),
      ip: `10.${user >> 8}.${user & 255}.${below(3)}`,
      user_agent: AGENTS[below(AGENTS.length)],
      bytes: 200 + below(5000),
      db_ms: duration * 0.4,
      db_count: queries + below(2),
    };
    if (random() < failures) fail(request, `deadlock in transaction ${below(1e6)}`);
    if (plant?.(request, random, index) === false) continue;

    if (request.error) request.bytes = 21;
    for (const key of ['duration_ms', 'db_ms']) request[key] = Number(request[key].toFixed(3));
    const time = new Date(START + index * STEP_MS).toISOString();
    const level = request.status >= 500 ? 'error' : 'info';
    if (request.error) {
      lines.push({ time, level: 'info', msg: 'reserving stock', request_id: request.request_id });
    }
    lines.push({
      time,
      level,
      msg: `${request.method} ${request.route} ${request.status}`,
      ...request,
    });
  }
  return lines.map((line) => `${JSON.stringify(line)}\n`).join('');
}

/** Keeps successes at a rate by route, as the `sample` option does. */
export function sample(request, random, rates) {
  const rate = rates[request.route] ?? rates['*'] ?? 1;
  if (request.status >= 500 || rate === 1) return true;
  request.sample_rate = rate;
  return random() < rate;
}

/** Makes the request load each of its items with a query of its own. */
export function repeatQuery(request, count = 40) {
  const ms = count * 7;
  request.calls = [
    { kind: 'db', name: 'select * from items where order_id = $1', count, ms, repeated: true },
    { kind: 'db', name: 'select * from orders where user_id = $1', count: 1, ms: 4 },
  ];
  request.db_count += count;
  request.db_ms += ms;
  request.duration_ms += ms;
}

/** An hour in which one host starts to fail, and one option makes a route repeat a query. */
export function badHour() {
  return shopLog({
    count: 18_000,
    failures: 0.002,
    plant(request, random, index) {
      if (request.host === 'c' && index > 11_000 && random() < 0.25) fail(request);
      if (request.method === 'GET' && request.route === '/orders' && random() < 0.12) {
        request.params.expand = 'items';
        repeatQuery(request, 25 + Math.floor(random() * 30));
      }
    },
  });
}

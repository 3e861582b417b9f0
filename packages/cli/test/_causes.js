// Causes to plant in the shop's log, each with what `why` should then name first.
import { fail, repeatQuery, sample } from './_shop.js';

const failWhen =
  (applies, chance = 0.5) =>
  (request, random) => {
    if (applies(request) && random() < chance) fail(request);
  };

const slowWhen = (applies, factor) => (request) => {
  if (applies(request)) request.duration_ms *= factor;
};

const RATES = { '/products/:id': 0.02, '/products': 0.2 };

export const CAUSES = {
  'a host, and not its region': {
    plant: failWhen(({ host }) => host === 'c', 0.2),
    first: { field: 'host', value: 'c' },
    only: true,
  },
  'one user among thousands': {
    plant(request, random) {
      if (random() < 0.003) request.user_id = 1234;
      if (request.user_id === 1234) fail(request);
    },
    first: { field: 'user_id', value: 1234 },
  },
  'a nested param': {
    plant: failWhen(({ params }) => params.cart.currency === 'JPY', 0.15),
    first: { field: 'params.cart.currency', value: 'JPY' },
    only: true,
  },
  'a flag that is true': {
    plant: failWhen(({ params }) => params.cart.gift),
    first: { field: 'params.cart.gift', value: true },
    only: true,
  },
  'an item of a list': {
    plant: failWhen(({ flags }) => flags.includes('beta'), 0.2),
    first: { field: 'flags', operator: 'has', value: 'beta' },
    only: true,
  },
  'high numbers, written as text': {
    plant: failWhen(({ params }) => params.limit >= 900),
    first: { field: 'params.limit', operator: '>=' },
    near: { value: 900 },
    only: true,
  },
  'a band of numbers': {
    plant: failWhen(({ params }) => params.limit >= 400 && params.limit <= 500),
    first: { field: 'params.limit', operator: 'between' },
    near: { value: 400, to: 500 },
    only: true,
  },
  'a field that is missing': {
    plant(request, random) {
      if (random() < 0.1) delete request.user_id;
      failWhen(({ user_id }) => user_id === undefined)(request, random);
    },
    first: { field: 'user_id', operator: 'absent' },
    only: true,
  },
  'high numbers in a list': {
    plant(request, random) {
      request.params.items = [0, 1].map(() => ({ quantity: Math.floor(random() * 1000) }));
      failWhen(({ params }) => params.items.some((item) => item.quantity >= 950))(request, random);
    },
    first: { field: 'params.items.quantity', operator: '>=' },
    near: { value: 950 },
    only: true,
  },
  'an empty list': {
    plant(request, random) {
      request.params.ids = random() < 0.05 ? [] : [1, 2];
      failWhen(({ params }) => params.ids.length === 0)(request, random);
    },
    first: { field: 'params.ids.length', operator: '=', value: 0 },
    only: true,
  },
  'a long list': {
    question: 'slow',
    plant(request, random) {
      request.params.ids = Array.from({ length: random() * 40 }, () => Math.floor(random() * 1e6));
      slowWhen(({ params }) => params.ids.length > 36, 10)(request);
    },
    first: { field: 'params.ids.length', operator: '>=', value: 37 },
    only: true,
  },
  'a route': {
    plant: failWhen(({ route }) => route === '/products/:id', 0.1),
    first: { field: 'route', value: '/products/:id' },
  },
  'a host, in a log that samples successes by route': {
    count: 20_000,
    plant(request, random) {
      failWhen(({ host }) => host === 'b', 0.05)(request, random);
      return sample(request, random, RATES);
    },
    first: { field: 'host', value: 'b' },
    only: true,
  },
  'a slow host': {
    question: 'slow',
    plant: slowWhen(({ host }) => host === 'd', 3),
    first: { field: 'host', value: 'd' },
    only: true,
  },
  'most hosts being slow': {
    question: 'slow',
    plant: slowWhen(({ region, host }) => region === 'east' || host === 'a', 10),
    first: { field: 'region', value: 'east' },
  },
  'one slow user on a quick route': {
    question: 'slow',
    plant(request, random) {
      if (request.route === '/products/:id' && random() < 0.01) request.user_id = 77;
      slowWhen(({ user_id }) => user_id === 77, 10)(request);
    },
    first: { field: 'user_id', value: 77 },
  },
  'an option that repeats a query': {
    question: 'slow',
    plant(request, random) {
      if (request.route !== '/orders' || random() > 0.1) return;
      request.params.expand = 'items';
      repeatQuery(request);
    },
    first: { field: 'params.expand', value: 'items' },
  },
};

/** Logs in which nothing is to be found. */
export const CHANCE = [
  {},
  { count: 400, failures: 0.1, users: 30 },
  { failures: 0.3 },
  { count: 20_000, plant: (request, random) => sample(request, random, RATES) },
  { count: 20_000, users: 50, plant: (request, random) => sample(request, random, { '*': 0.05 }) },
];

// The requests that the servers get, as the bytes that a client sends. `n` makes each one differ.

const BROWSER = [
  'Host: shop.example',
  'User-Agent: Mozilla/5.0 (Windows NT 10.0; Win64; x64) Gecko/20100101 Firefox/141.0',
  'Accept: application/json',
  'Accept-Language: de-DE,de;q=0.8',
  'Accept-Encoding: gzip, br',
  'Content-Type: application/json',
  'Origin: https://shop.example',
  'Referer: https://shop.example/checkout',
  'Cookie: currency=eur; sid=Qm7xT2vLp9RzK4cWn8HbY3dF',
  'X-Forwarded-For: 198.51.100.24',
  'X-Forwarded-Proto: https',
];
const APP = ['Host: shop.example', 'User-Agent: shop-app/4.2 (Linux)', 'Accept: application/json'];

const message = (start, headers, body = '') =>
  [`${start} HTTP/1.1`, ...headers, '', body].join('\r\n');

const user = (n) => message(`GET /api/users/${n}`, BROWSER);
const missing = (n) => message(`GET /old-page/${n}`, BROWSER);
const search = (n) =>
  message(
    `GET /api/search?q=wool+socks+${n % 83}&from=2026-05-17&sort=new&page=${n % 41}`,
    BROWSER,
  );

function order(n) {
  const body = JSON.stringify({
    note: `Ring twice at flat ${n}`,
    items: [
      { sku: `K-${n % 991}`, count: 3 },
      { sku: 'M-40', count: 1 },
    ],
    address: { street: 'Hafenweg 12', city: 'Bremen', zip: '28217' },
    gift: n % 3 === 0,
  });
  return message(
    `POST /api/orgs/${n}/orders`,
    [...BROWSER, `Content-Length: ${body.length}`],
    body,
  );
}

const TWENTY = [...Array(9).fill(user), ...Array(6).fill(search), ...Array(4).fill(order), missing];

/** Each kind's `request(n)`, and the share of its requests that find no route. */
export const TRAFFIC = {
  // Steps of seven visit all twenty, and keep requests of one kind apart.
  mix: { request: (n) => TWENTY[(n * 7) % 20](n), notFound: 1 / 20 },
  bare: { request: (n) => message(`GET /api/users/${n}?page=${n % 31}`, APP), notFound: 0 },
};

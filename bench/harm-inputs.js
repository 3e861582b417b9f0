// What bench/harm.js builds its inputs from.

const HEADERS = 15_500;
const BODY = 100_000;
const MESSAGE = 65_000;

/** Text that starts a rule's work. `§` becomes a number that differs each time, to defeat caches. */
export const PIECES = [
  ...String.raw`[FILTERED] RED][F % %= %zz %25 %3F§%3D %22§%22%3A%22 %e0%a0 %41 = : §= §: a§b_c= é§=
    aB§cD.eF= token= token§=1& key=§ code= code=§& pw=1; token_url= a_key= password: password:§ "token":
    "secret":[ {"token":" \" \\ " ' '' [ { < <§> <token> <key> <a§><b> </ --token --§ name= name="token"
    name:§,value: value:"§",name:a :// ://a: ://a:b@ @ %3A%2F%2Fa%3A eyJ eyJaaaaaa. sk- sk_live_ ghp_ $2b$10$
    $1$ pbkdf2 /reset/ /token/aB3dE5gH7jK9mN1p§ /aaaaaaaaaaaaaaaa /§ aaaaaaaaaaaaaaa a - _ . , § 4111 1
    4111111111111111, )=( kty driverError sql:"select params:[ $$ $a$ /* # ( ) é 😀`.split(/\s+/),

  '\n',
  ' ',
  '\n    at a (b)',
  'Bearer ',
  'Basic a ',
  'Cookie: a="',
  'token: a ',
  'secret: |\n',
  'Syntax Error: ',
  '-----BEGIN PRIVATE KEY-----',
  '" is not valid JSON',
  '"a" with value "',
  'select 1 - ',
  "insert into a \\' - ",
  "into a(b§, c§) values ('",
  'into a (',
  "into a(pw) values ('",
  'otp for a',
  'AUTH PLAIN ',
  'Failed query: ',
  '\nparams: ',
  "Duplicate entry '",
  'Path `a` (',
  ': `',
  '` is not a valid enum value',
  'a validation failed: a: ',
  '1 ',
  '()` invocation:',
  'mysql curl login -p -u ',
  'token aB3dE5gH7jK9mN1p ',
  '4111 ',
  'DE12 ',
  'a§@b.cd ',
  'a%40',
  '+12345678§ ',
  'dob=§&',
  '_email',
  '_name',
];

/** Each input has numbers of its own, or the logger would remember its keys from the last one. */
let serial = 0;
const nextNumber = () => (serial++ % 36 ** 3).toString(36);

/** Items from `make`, as many as fit into `bytes` of JSON. */
function fill(bytes, make) {
  const items = [];
  for (let left = bytes; ;) {
    const item = make(nextNumber());
    if ((left -= Buffer.byteLength(JSON.stringify(item)) - (typeof item === 'string' ? 2 : 0)) < 0)
      return items;
    items.push(item);
  }
}

const once = (pieces, n) => pieces.join('').replaceAll('§', n);
const textOf = (pieces, bytes) => fill(bytes, (n) => once(pieces, n)).join('');
const inUrl = (text, bytes) => text.replace(/[^!-~]/g, '+').slice(0, bytes);
const inHeader = (text, bytes) => text.replace(/[^ -~]/g, ' ').slice(0, bytes);
const post = (body, path) => ({ path, body: JSON.stringify(body) });
const keyed = (pieces, bytes) =>
  Object.fromEntries(fill(bytes, (n) => [n + once(pieces, n), once(pieces, n)]));
const secrets = (pieces, bytes) =>
  Object.fromEntries(fill(bytes, (n) => [`token_${n}`, once(pieces, n) + n]));
const nest = (value, depth) => (depth === 0 ? value : { a: nest(value, depth - 1) });
const inParts = (count, make) =>
  Object.fromEntries(Array.from({ length: count }, (_, at) => [`p${at}`, make(at)]));

/** Both halves of a request's head, as full as they can be. */
function head(pieces) {
  const text = textOf(pieces, HEADERS / 2);
  const headers = { 'user-agent': inHeader(text, HEADERS / 2) };
  return { path: `/${inUrl(text, HEADERS / 2)}`, headers };
}

/** The pieces choose among shapes of document, and fill its strings. */
function documentOf(pieces, bytes) {
  const text = (n) => JSON.stringify(once(pieces, n));
  const shapes = [
    () => 'a ',
    (n) => `a${n}(b${n}:1)`,
    (n) => `a(token:${text(n)})`,
    (n) => `a(b:{name:"${n}",value:${text(n)},code:1})`,
    () => `a(b:${'{value:'.repeat(90)}1${'}'.repeat(90)})`,
    () => '#\n',
  ];
  return `{${fill(bytes, shapes[PIECES.indexOf(pieces[0]) % shapes.length]).join('')}}`;
}

/** Names that differ, with one piece each and next to no value, so that there are many. */
function* wideNames(pieces, bytes, punctuation) {
  for (let [n, left] = [0, bytes]; left > 0; n++) {
    const name = n.toString(36) + (n % 16 === 0 ? once(pieces, nextNumber()) : '');
    left -= name.length + punctuation;
    yield name;
  }
}
const wideJson = (pieces, bytes) =>
  JSON.stringify(Object.fromEntries([...wideNames(pieces, bytes, 5)].map((name) => [name, 1])));

/**
 * Bodies of very many members, `scale` times the usual limit. The handler logs `errors` errors.
 * With `read`, it is a fetch handler that reads the body by that method.
 */
export const WIDE = {
  'keys under tokens': (pieces, scale = 1) => ({
    body: `{"tokens":${wideJson(pieces, BODY * scale)}}`,
    errors: 1,
  }),
  'a form of many names': (pieces, scale = 1) => ({
    headers: { 'content-type': 'application/x-www-form-urlencoded' },
    body: [...wideNames(pieces, BODY * scale, 2)].map(encodeURIComponent).join('=&'),
    read: 'formData',
    errors: 1,
  }),
  'wide JSON as text': (pieces, scale = 1) => ({
    headers: { 'content-type': 'application/json' },
    body: wideJson(pieces, BODY * scale),
    read: 'text',
    errors: 1,
  }),
  'JSON without its last bracket': (pieces, scale = 1) => ({
    headers: { 'content-type': 'application/json' },
    body: wideJson(pieces, BODY * scale).slice(0, -1),
    read: 'text',
    errors: 1000,
  }),
};

/** Each puts a mix of pieces into one kind of input, up to the default limits of Node and parsers. */
export const CARRIERS = {
  'path and User-Agent': head,
  query: (pieces) => ({ path: `/?${inUrl(textOf([...pieces, '&'], HEADERS), HEADERS)}` }),
  'cookies and credentials': (pieces) => {
    const cookie = inHeader(textOf(['a§=§', ...pieces, ';'], HEADERS / 2), HEADERS / 2);
    return {
      path: `/${inUrl(cookie, HEADERS / 4)}`,
      headers: { cookie, authorization: cookie.slice(0, HEADERS / 4) },
    };
  },
  'one long text': (pieces) => ({
    ...head(pieces),
    ...post({ name: textOf(pieces, BODY) }, head(pieces).path),
  }),
  'a hundred texts': (pieces) => ({
    ...head(pieces),
    body: JSON.stringify(inParts(100, () => textOf(pieces, BODY / 101 - 9))),
  }),
  'many keys': (pieces) => ({ ...head(pieces), body: JSON.stringify(keyed(pieces, BODY)) }),
  'nested keys': (pieces) =>
    post(inParts(50, (at) => nest(keyed([...pieces, String(at)], BODY / 55), 6))),
  'many secrets': (pieces) =>
    post({
      name: textOf(pieces, BODY / 2),
      ...secrets(pieces, 10 ** (2 + (pieces.length % 3)) * 4),
    }),
  'lists and pairs': (pieces) =>
    post(
      inParts(20, (at) =>
        fill(BODY / 22, (n) =>
          at % 2 ? [once(pieces, n), n] : { name: once(pieces, n), value: n },
        ),
      ),
    ),
  'GraphQL document': (pieces) => post({ query: documentOf(pieces, BODY - 20) }, '/graphql'),
  'GraphQL variables': (pieces) =>
    post({
      query: '{a(token:"aaaaaa")}',
      name: textOf(pieces, BODY / 4),
      variables: keyed(pieces, BODY * 0.7),
    }),
  'GraphQL batch': (pieces) =>
    post(
      fill(BODY * 0.98, (n) => ({
        query: `{a${pieces.length > 1 ? once(pieces, n) : n}}`,
        variables: once(pieces, n),
      })),
    ),
  ...WIDE,
  'WebSocket text': (pieces) => ({
    message: JSON.stringify({
      type: textOf(pieces, 500),
      text: textOf(pieces, MESSAGE / 2),
      ...secrets(pieces, MESSAGE / 3),
    }),
  }),
  'WebSocket keys': (pieces) => ({ message: JSON.stringify(keyed(pieces, MESSAGE)) }),
  'WebSocket GraphQL': (pieces) => ({
    message: JSON.stringify({
      type: 'subscribe',
      payload: { query: documentOf(pieces, MESSAGE - 50) },
    }),
  }),
};

const marker = '[FILTERED]'.repeat(2);
const overlapping = Array.from({ length: 40 }, (_, at) =>
  marker.substr(at % 10, 6 + Math.floor(at / 10)),
);

/** Inputs that once cost seconds. */
export const FIXED = {
  'secrets made of the marker': {
    path: `/?note=${'[FILTERED]'.repeat(360)}&${overlapping.map((text, at) => `token${at % 4}=${text}`).join('&')}`,
  },
  'broken escapes': {
    path: `/${'%='.repeat(3900)}`,
    headers: { 'user-agent': '%='.repeat(3900) },
    body: JSON.stringify(
      Object.fromEntries(
        Array.from({ length: 100 }, (_, at) => [at + '%='.repeat(240), '%='.repeat(240)]),
      ),
    ),
  },
  'many people': post({
    people: Array.from({ length: 2000 }, (_, at) => ({ name: `A B${at}`, email: `a${at}@b.cd` })),
  }),
  'repeated syntax errors': post({ query: '{a}', name: 'Syntax Error: '.repeat(7000) }),
};

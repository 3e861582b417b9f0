import ava from 'ava';
import fc from 'fast-check';
import { log } from '@canonlog/core';
import { collect } from '../../../../test/support/lines.js';

const test = ava.serial;
const raw = String.raw;
const words = (text) => text.trim().split(/\s+/);

/** A random token, a password, a word, and ids. Keys with a prefix are joined at run time. */
const T = ['q7ZkP2xV', 'b9LmW4tR', 'c8NsY3hD'].join('');
const P = 'hunter2!x';
const W = 'swordfish';
const HEX = '9f86d081884c7d65'.repeat(2);
const UUID = '3f2b8c1e-7a4d-4e9b-b6c2-0d5e8f1a2b3c';
const OBJECT_ID = '65a1f0c2e4b0a1b2c3d4e5f6';
const MARKS = /q7Zk|Y3hD|hunter2|swordfish|9f86d081|482913|4111|3782|5555/i;

function shown(value) {
  const output = collect();
  log.info({ value });
  return output.lines[0].value;
}

const nested = (value, times) => (times === 0 ? value : nested(JSON.stringify(value), times - 1));
const error = (fields) => Object.assign(new Error('failed'), { stack: undefined }, fields);
const pem = (kind) => `-----BEGIN ${kind}-----\n\n${T}\n-----END ${kind}-----`;

const HIDDEN = {
  'passwords that are words': [
    `user ann password: ${W} rejected`,
    `Failed to sign in with password: ${W}`,
    `sent authorization: ${W}`,
    { password: `${W} is too short`, passwordField: W, password_last: W },
    new Error(`password: ${W} or so`),
    new TypeError(`secret: |\n  ${W}`),
  ],
  'credentials with a name or a scheme of their own': [
    `sent Authorization: SSWS ${T}`,
    `Invalid API key provided: ${T}`,
    'Your verification code is 482913',
    { guest_token: T, map_token: T },
    { password_reset_url: `https://shop.example/r/9f86d081${UUID.slice(8)}` },
    { role_id: 'a', secret_id: `9f86d081${UUID.slice(8)}` },
  ],
  'pairs in JSON text': [
    [{ type: 'field', path: 'password', value: W }],
    [{ ParameterKey: 'DbPassword', ParameterValue: W }],
    [['authorization', T]],
    { rawHeaders: ['Host', 'a', 'X-Api-Key', T] },
  ].map((value) => JSON.stringify(value)),
  'one-time codes': [
    `/cb?code=${T}&state=abc`,
    `/cb?state=abc&code=${UUID}`,
    `https://shop.example/cb?code=4%2F0A${T}&scope=email`,
    `grant_type=authorization_code&code=${T.slice(0, 14)}`,
    `/auth/email?confirmation=${T}`,
    `/login?ticket=ST-1-${T}`,
    `/maps?key=${T}`,
    `/verify?code=482913`,
    `/reset?t=${T}`,
    `/login?t=${T}`,
    `/sign-in?code=482913`,
    'sent verification code: 482913',
    `/a?next=%2Fcb%3Fcode%3D${T}%26state%3D1`,
    `{"code":"${T}","state":"abc"}`,
    { code: T, password: 'a' },
    { code: HEX, passwordConfirmation: 'a' },
    { code: '482913', newPassword: 'a' },
    { code: [T], state: 'a' },
    { code_verifier: T, invitation_code: T, activationKey: T, device_code: T, oobCode: T },
    { sid: T, session: `s:${T}.${T}`, secret_id: T },
  ],
  'tokens in a path': [
    `/api/auth/reset-password/${T}`,
    `/-/user/token/${T}`,
    `/verifyEmail/${HEX}?next=/`,
    `/reset/MQ/c3k9x1-${HEX}/`,
    `/invites/${T}/accept`,
    `/share/${T}`,
    `sent https://shop.example/confirm/${T}.`,
    `/login?next=%2Finvite%2F${T}`,
    { password_reset_url: `https://shop.example/r/${T}` },
  ],
  "vendors' keys": [
    ...words(`sk_live_ rk_test_ whsec_ sq0atp- shpat_ ghp_ gho_ github_pat_11A glpat- xoxb-12-34-
      xapp-1- sk- sk-proj- sk-ant-api03- hf_ gsk_ r8_ npm_ pypi-AgE dckr_pat_ AIzaSy ya29. GOCSPX-
      dop_v1_ hvs. SG.a1b2c3d4e5f6g7h8. lin_api_ ntn_ sntrys_ glsa_ PMAK- ATATT3 123456789:AA abc8Q~
      pi_3Nx1a2b3c4d5e6f7_secret_`).map((prefix) => `rejected ${prefix}${T}, twice`),
    `AKIA${T.slice(0, 16).toUpperCase()}`,
    `key-${HEX}`,
    `rejected ${HEX}-us21`,
    `https://api.telegram.org/bot123456789:AA${T}/sendMessage`,
    `POST https://hooks.slack.com/services/T01/B02/${T} failed`,
    `https://discord.com/api/webhooks/1234/${T}`,
    `https://a.webhook.office.com/webhookb2/${UUID}@${UUID}/IncomingWebhook/${HEX}/${UUID}`,
    `Invalid API key ${T}`,
    `Incorrect API key provided: sk-${T}`,
  ],
  'hashes and private keys': [
    `row: $2b$10$${T}./${T}abc`,
    `$argon2id$v=19$m=65536,t=3,p=4$${T}$${T}`,
    `$6$rounds=5000$${T}$${T}`,
    `$scrypt$ln=16,r=8,p=1$${T}$${T}`,
    `pbkdf2_sha256$600000$${T}$${T}=`,
    `{SSHA}${T}`,
    pem('PGP PRIVATE KEY BLOCK'),
    pem('OPENSSH PRIVATE KEY'),
    { kty: 'RSA', n: 'a', d: T, p: T, q: T, dp: T, dq: T, qi: T },
    { keys: [{ kty: 'oct', k: T }] },
    JSON.stringify({ d: T, kty: 'EC' }),
    { kind: 'Secret', data: { db: W } },
  ],
  'key names': [
    ...words(`STRIPE_KEY MAILGUN_KEY consumerKey SECRET_KEY_BASE passwort neuesPasswort senha
      nova_senha contraseña mot_de_passe wachtwoord hasło пароль новыйПароль 密码 新密码 パスワード
      비밀번호 şifre password_hint TOKEN_GITHUB`).map((key) => ({ [key]: W })),
    { sendgridKey: T, openai_key: T, key: HEX, salt: T },
    { has_password: T, token_type: T },
    { password: 'correct swordfish battery staple' },
    `senha=${W}&пароль=${W}`,
  ],
  pairs: [
    { path: ['user', 'password'], value: W },
    { loc: ['body', 'password'], input: W },
    { Name: 'DB_PASSWORD', Value: W },
    { type: 'password', value: W },
    { field: 'password', oldValue: W, newValue: W },
    { key: 'X-Api-Key', values: [W] },
    `{"name":"apiKey","value":"${W}"}`,
    `{"value":"${W}","name":"apiKey"}`,
    `{"path":["user","password"],"value":"${W}"}`,
    `{"type":"field","value":"${W}","msg":"Invalid value","path":"password"}`,
    `{ name: 'apiKey', secure: true, value: '${W}' }`,
    nested({ name: 'apiKey', value: W }, 2),
    `env:\n  - name: DB_PASSWORD\n    value: ${W}\n`,
    `<add key="ApiKey" value="${W}"/>`,
    `<key>password</key>\n<string>${W}</string>`,
  ],
  'other notations': [
    `secret = ${T}`,
    `[db]\nuser = ann\npassword = two ${W}\nport = 1`,
    `aws_secret_access_key = ${T}/${T}`,
    `export DB_PASSWORD='a ${W}'`,
    `db:\n  password: ${W}\n  port: 1`,
    `db:\n  private_key: |\n    ${W}\n    ${W}\n  port: 1`,
    raw`"db:\n  password: ${W}\n"`,
    `password: ${W}`,
    `login failed, user: ann, password: ${W}`,
    `user:ann password:${P}`,
    `the password is ${T}`,
    `login failed with password ${P}`,
    `passwords:\n  - ${W}\nport: 1`,
    `tool -password ${W}`,
    `tool /password:${W}`,
    `JSON Parse error: Unexpected identifier "${W}"`,
    `<property name="password">${W}</property><Secret value="${W}"/>`,
    `<input type="password" value="${W}">`,
    `<password>${W}</password>`,
    `<wsse:Password Type="a#Text">two ${W}</wsse:Password>`,
    `<apiKey>\n  <![CDATA[<${W}>]]>\n</apiKey>`,
    `<credentials><user>ann</user><code>${W}</code></credentials>`,
    `--b\r\nContent-Disposition: form-data; name="password"\r\n\r\n${W}\r\n--b--`,
    `--b\nContent-Disposition: form-data; name="token"\nContent-Type: text/plain\n\n${W}\n--b`,
    nested(`Content-Disposition: form-data; name="password"\r\n\r\n${W}\r\n--b`, 1),
    ...[1, 2, 3, 4].map((times) => nested({ password: `a"\\ ${W}`, secret: { a: W } }, times)),
    `{&quot;password&quot;:&quot;${W}&quot;}`,
    `/a?q=${encodeURIComponent(JSON.stringify({ password: W }))}`,
    `Command failed: tool --password ${W} --api-key "a ${W}" --token=${W}`,
    `mysqldump -u root -p${W} shop`,
    `curl -u ann:${W} https://shop.example`,
    `redis-cli -a ${W} ping`,
    `docker login -u ann -p ${W}`,
    ['tool', '--password', W],
    error({ path: 'mysql', spawnargs: ['-u', 'root', `-p${W}`] }),
    error({ path: 'curl', spawnargs: ['-u', `ann:${W}`] }),
    error({ path: 'redis-cli', spawnargs: ['-a', W] }),
    `GET / HTTP/1.1\r\nX-Auth-Token: ${W}\r\nHost: a`,
    `curl -H 'X-Api-Key: ${T}' -H "Authorization: Token ${W}"`,
    `Authorization: Digest username="ann", response="${HEX}"`,
    `authorization: ${T}`,
    `Cookie: theme="dark"; sid=${W}`,
    `Set-Cookie: a="${W}"; Path=/`,
    ...words('/ # ? @ : " <').map((it) => `postgres://ann:a${it}${W}@db/shop`),
    `postgres://ann:a/b@c#${W}@db/shop`,
    `mongodb://ann@corp.example:${W}@db/shop`,
    `ann:${W}@tcp(db:3306)/shop`,
    `Server=db;Pwd={a;${W}};`,
    `CREATE USER ann IDENTIFIED BY '${W}'`,
    `ALTER ROLE ann PASSWORD '${W}'`,
    `machine a login ann password ${P}`,
    `//registry.example/:_authToken=${T}`,
  ],
  'secrets that only their neighbours name': [
    { Name: '/prod/db', Type: 'SecureString', Value: W },
    { field: 'password', from: W, to: P },
    { salt: 'x', hash: HEX },
    error({ sql: 'update users set a = $1', parameters: [W] }),
    error({ query: 'update users set a = $1', params: [W] }),
    `Executing: INSERT INTO users (email, "password") VALUES ('ann', '${W}')`,
    `Cannot insert duplicate key in object 'dbo.links'. The duplicate key value is (${W}).`,
    ['Host', 'shop.example', 'X-Api-Key', T],
    { path: 'password', originalValue: W },
    { base32: T },
    'OTP for user 5521: 482913',
    'verification code sent to ann@shop.example: 482913',
    `C: AUTH PLAIN ${T}`,
    `/weather?appid=${HEX}`,
    `rtmp://live.example/app/live_1234567_${T}`,
  ],
  'keys by another name': [
    ...words(`primaryKey storageKey routingKey host_key projectKey queryKey userkey key_data seed
      api_hash`).map((key) => ({ [key]: T })),
    `routing_key=${HEX}`,
  ],
  'codes that their key names': [
    ...words('activationCode AuthenticationCode1 SAMLart cvd Plaintext payment_method_nonce').map(
      (key) => ({ [key]: W }),
    ),
    { nonce: T, payment: { nonce: `9f86d081${UUID.slice(8)}` } },
    `/acs?SAMLart=${T}`,
    '/v2/Services/1/VerificationCheck?Code=482913',
    '/users/confirmSignUp?ConfirmationCode=482913',
    '/phone/check?code=482913',
    { response_url: `https://chat.example/respond/${T}` },
    `answering https://hooks.slack.com/commands/T01/12/${T}`,
  ],
  "vendors' keys to their end": [
    ...words('dp.st.prd. dp.st.dev_eu. seti_1Nx1a2b3c4d5e6f7_secret_').map((it) => `got ${it}${T}`),
    ...words('fm2_ sntrys_ whsec_ glc_').map((it) => `got ${it}lJ/P+${T}=_a/${T}==, twice`),
  ],
  'passwords that start like a complaint': [
    { password: `too long to guess ${W}` },
    { password: `must be ${W}`, secret: `is required ${P}` },
    `password="too short for ${W}"`,
  ],
  'bank accounts and national ids': [
    ...words(`iban account_number bankAccountNumber bank_account nationalId tax_id passport_number
      cpf nationalInsuranceNumber`).map((key) => ({ [key]: 'AB482913C' })),
    { accountNumber: 48_291_300 },
    '/pay?account_number=48291300',
    'paid to DE22370400440482913000.',
    'paid to DE07 3704 0044 4111 0130 00 in EUR',
    'GB49WEST12345648291300',
    'number 123-45-4111 is taken',
  ],
  'card numbers': [
    'paid with 4111111111111111.',
    'card 4111 1111 1111 1111 12/28',
    '5555-5555-5555-4444',
    'amex 3782 822463 10005',
    'pan=378282246310005&a=1',
    { cc: 4_111_111_111_111_111 },
  ],
};

for (const [kind, values] of Object.entries(HIDDEN)) {
  test(`hides ${kind}`, (t) => {
    const texts = values.map((value) => JSON.stringify(shown(value)));
    t.deepEqual(
      texts.filter((text) => MARKS.test(text)),
      [],
    );
  });
}

const KEPT = {
  'facts about a secret': [
    { token_expires_at: '2026-12-25T10:00:00Z', password_changed: '2026-01-01', token_ttl: 3600 },
    { has_password: true, password: null, isSecret: false, otp_attempts: 3, password_length: 12 },
    { api_key_id: T, secret_name: 'prod/db', token_id: UUID, secretId: 'prod/db-password' },
    { password_policy: { min: 8 }, cookie_domain: '.shop.example', jwt_algorithm: 'RS256' },
    {
      token_endpoint: `https://login.example/${UUID}/oauth2/token`,
      authorization_status: 'denied',
    },
    { nextPageToken: T, credentials: 'include', credit_card_last4: '4242' },
    { password: ['must be at least 8 characters'], token: 'Token is required' },
    'has_password=true&token_type=bearer&token_expires_at=2026-12-25',
    '{"has_password":true,"password":null,"api_key_id":"k_12"}',
  ],
  'keys and codes that open nothing': [
    { cache_key: T, public_key: T, idempotency_key: T, s3Key: T, PARTITION_KEY: T },
    {
      key: 'uploads/2026/12/photo-a1b2c3d4e5f6.jpg',
      sortKey: 'a',
      widgetKey: 'checkoutSummaryPanel',
    },
    { code: 'SUMMER10', password: null, state: 'CA', country_code: 'DE', promo_code: T },
    { code: 'ERR_HTTP2_INVALID_SESSION', state: 'closed', statusCode: 500 },
    { code: 'auth/email-already-in-use', state: 'failed' },
    { code: 'InvalidParameterValueException', state: 'failed' },
    { tokens: { input: 1, output: 2 }, auth: 'basic', boarding_pass: 'A12', hash: HEX },
    { name: 'The Secret Garden', value: 12.5 },
    { kty: 'RSA', n: T, e: 'AQAB' },
    { q: 'shoes', d: 1, name: 'color', value: 'red', data: { a: 1 } },
    '/cart?code=SUMMER10&state=CA',
    `pk_live_${T} and cus_${T}`,
  ],
  'what only has the name of a secret': [
    { PWD: '/srv/app/releases/218' },
    { allowedHeaders: ['authorization', 'x-request-id'] },
    { type: 'password_reset', from: 'shop@shop.example', to: 'ann@shop.example' },
    { field: 'plan', from: 'free', to: 'pro' },
    { scopes: ['secrets:read'], jsonwebtoken: '9.0.2' },
    "insert into users (email, plan) values ('ann', 'pro')",
    'docker login --password-stdin registry.example',
    'ALTER TABLE users ADD COLUMN password varchar(255) NOT NULL',
  ],
  'statuses and references': [
    { cvc_check: 'pass', secret_scanning: 'disabled', secrets: 'read', password_login: 'enabled' },
    { secret_scanning_push_protection: { status: 'enabled' }, credit_card_company: 'Visa' },
    { token_ttl_secs: 3600, progressToken: 3, dateOfSignature: '2026-01-02', nonce: 7 },
    { primaryKey: 'id', ROUTING_KEY: 'orders.created', storageKey: 'avatars/ann.png' },
    { bank_account: { bank: 'North', last4: '6789' }, account_number_last4: '6789', tin: 'can' },
    { password: 'is too short (minimum is 8 characters)', pin: 'must be between 4 and 12' },
    { changePassword: { href: '/users/7/password' }, tokens: [], description_plaintext: 'Tea' },
    '/checkout?code=123456',
    'DE00370400440532013000 on 2026-12-25, part 123-45-6789-1',
  ],
  'cursors and idempotency tokens': [
    { NextToken: T, $skiptoken: T, ClientRequestToken: UUID, LockToken: UUID, prev_token: T },
    `/users?$skiptoken=${T}&next_token=${T}`,
    `https://pay.example/v1/notifications/webhooks-events/WH-${T.toUpperCase()}`,
  ],
  'text that only looks like a pair': [
    'AAECAwQF/Pw==',
    '{"a":"AAECAwQFBgcICQoLxPw=","b":"AAEC+Pw=="}',
    'login(password:$p){id}deleteAccount(id:5){id}',
  ],
  'ids and slugs': [
    `/orders/${UUID}/confirm`,
    `/users/${OBJECT_ID}`,
    `/api/tokens/${UUID}`,
    `/invitations/${OBJECT_ID}`,
    `/api/auth/users/${T}`,
    `/presets/${T}`,
    '/help/reset/how-to-reset-your-router-in-2026',
    '/auth/reset-password/confirmation-sent',
    '/products/sk-ii-facial-treatment-essence-230ml',
    `commit ${HEX}9f86d081`,
    'npm_config_user_agent and npm_package_version',
    'task-runner-with-a-long-name',
  ],
  numbers: [
    'order 4111111111111112 at 1798192800000',
    '1798192800000000 2026122510000000 4006381333931',
    '+4915112345678 and 0.4111111111111111',
    'costs $1$ or $25.00',
  ],
  sentences: [
    'Failed to set cookie: headers already sent',
    'Missing authorization: user is not an admin',
    'Authorization: denied',
    'Failed to refresh token: ECONNRESET',
    'Could not verify token: TokenExpiredError: jwt expired',
    'Invalid password: must be at least 8 characters',
    'Password reset: email sent to ann@shop.example',
    'password: too short',
    'Token: refresh scheduled in 5 minutes',
    'Missing secret: STRIPE_WEBHOOK_SECRET',
    'failed to fetch token: 401 Unauthorized',
    'Auth: user 42 logged in',
    'token expires: 2026-12-25T10:00:00Z',
    'usage: login <user> <password>',
    'run with --password-stdin --no-auth shop',
    'Select 2 options from the list - required',
    'select * from orders where id = 5 and token = $1',
    'update users set password = ? where id = ?',
    'mutation ($password: String!) { login(password: $password) { token } }',
    'connect ECONNREFUSED auth:3000',
    'at verify (/app/src/token.js:12:5)',
    'arn:aws:secretsmanager:eu-west-1:123456789012:secret:prod/db-Ab12Cd',
    'http://localhost:3000/users/@ann and https://shop.example:8443?to=ann@shop.example',
    'mkdir -p /tmp/a',
    'auth: starting up',
    'auth: user signed in',
    'Failed to hash password: data and salt arguments required',
    'done tokens=512',
    '["password","password_confirmation"]',
    'password changed for user42, and f(x)=(a+b)',
    '<input type="password" name="password"> <b>hello</b>',
  ],
};

for (const [kind, values] of Object.entries(KEPT)) {
  test(`keeps ${kind}`, (t) => t.deepEqual(values.map(shown), values));
}

test('a password is hidden even if it reads as a setting, a complaint or a date', (t) => {
  for (const password of [
    'none',
    'basic',
    'it must be love',
    'must be strong 99',
    'too short 2024',
    '1990-01-01',
  ]) {
    t.deepEqual(shown({ password, password_new: password }), {
      password: '[FILTERED]',
      password_new: '[FILTERED]',
    });
    t.is(shown(`password="${password}"`), 'password="[FILTERED]"');
  }
});

test('what stands around a secret stays', (t) => {
  const F = '[FILTERED]';
  for (const around of [
    (it) => `[db]\npassword = ${it}\nport = 1`,
    (it) => `db:\n  password: ${it}\n  port: 1`,
    (it) => `<user>ann</user><password>${it}</password><age>3</age>`,
    (it) => `tool --password ${it} --port 1`,
    (it) => `/api/reset-password/${it}/done?a=1`,
    (it) => `/cb?code=${it}&state=abc`,
    (it) => `postgres://ann:${it}@db/shop?by=ann@shop.example`,
    (it) => `[{"name":"token","value":"${it}"},{"name":"color","value":"red"}]`,
    (it) => nested({ password: it, user: 'ann' }, 3),
  ]) {
    t.is(shown(around(T)), around(F));
  }
});

test('random tokens of the usual alphabets are recognised', (t) => {
  const [lower, digits] = ['abcdefghijklmnopqrstuvwxyz', '0123456789'];
  const base62 = lower + lower.toUpperCase() + digits;
  for (const alphabet of [base62, `${base62}-_`, lower + digits, `abcdef${digits}`]) {
    const places = fc.array(fc.noBias(fc.nat(alphabet.length - 1)), {
      minLength: 24,
      maxLength: 24,
    });
    const tokens = fc
      .sample(places, { seed: 1, numRuns: 300 })
      .map((all) => all.map((at) => alphabet[at]).join(''));
    const missed = tokens.filter((token) =>
      shown(`/reset/${token} /cb?code=${token}&state=1`).includes(token),
    );
    t.deepEqual(missed, []);
  }
});

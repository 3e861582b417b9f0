// What a person and a client do with each application in apps/.
import { createHash, randomBytes } from 'node:crypto';

const PASSWORD = 'hush "first" one';
const NEW_PASSWORD = 'hush&second=one';

/** Signs in and consents at the provider. Resolves with the URL that it sends the browser back to. */
async function authorize(visit, url, name = 'authorize') {
  let { location } = await visit(name, url);
  for (const prompt of ['login', 'consent']) {
    if (!location.includes('/interaction/')) break;
    await visit(`${name}: ${prompt} page`, location);
    const form = { prompt, login: 'ada', password: PASSWORD };
    ({ location } = await visit(`${name}: ${prompt}`, location, { form }));
    ({ location } = await visit(`${name}: after ${prompt}`, location));
  }
  return location;
}

export async function passportFlow({ visit, heard }) {
  const account = { username: 'ada', password: PASSWORD };
  await visit('sign-up', '/sign-up', { json: account });
  await visit('duplicate sign-up', '/sign-up', { json: account, status: 500 });
  await visit('wrong password', '/login', { form: { ...account, password: 'hush' }, status: 401 });
  await visit('login', '/login', { form: account });
  await visit('signed in', '/me');
  await visit('logout', '/logout', { json: {} });
  await visit('signed out', '/me', { status: 401 });

  for (const encoding of ['hex', 'base64url']) {
    const form = { password: NEW_PASSWORD };
    await visit(`forgot, ${encoding}`, '/forgot', { json: { username: 'ada', encoding } });
    const code = await heard('mail');
    await visit(`reset page, ${encoding}`, `/reset?code=${code}`);
    await visit(`reset by no route, ${encoding}`, `/v2/reset/${code}`, { status: 404 });
    await visit(`reset, ${encoding}`, '/reset', { form: { code, ...form } });
    await visit(`spent reset, ${encoding}`, '/reset', { form: { code, ...form }, status: 400 });
    await visit(`spent reset link, ${encoding}`, `/reset/${code}`, { form, status: 400 });
  }

  // The second time, the account exists, so the driver's error holds the provider's tokens.
  for (const [name, status] of [
    ['OAuth', 200],
    ['duplicate OAuth', 500],
  ]) {
    const { location } = await visit(name, '/login/oauth');
    const callback = await authorize(visit, location, `${name} at the provider`);
    await visit(`${name} callback`, callback, { status });
  }
}

export async function betterAuthFlow({ visit, heard, secrets }) {
  const post = (step, path, json, status) => visit(step, `/api/auth${path}`, { json, status });
  const email = 'ada@example.com';
  const account = { name: 'Ada', email, password: PASSWORD };

  const { body } = await post('sign-up', '/sign-up/email', account);
  await post('duplicate sign-up', '/sign-up/email', account, 422);
  await post('ask to verify', '/send-verification-email', { email });
  await visit('verify', (await heard('mail')).url);
  await visit('session', '/api/auth/get-session');
  await visit('own route', '/orders');
  await post('revoke', '/revoke-session', { token: body.token });
  await post('wrong password', '/sign-in/email', { email, password: 'hush-wrong' }, 401);
  await post('login', '/sign-in/email', { email, password: PASSWORD });
  await post('logout', '/sign-out', {});

  await post('forgot', '/request-password-reset', { email, redirectTo: '/new-password' });
  const { url, token } = await heard('mail');
  const { location } = await visit('reset link', url);
  await visit('reset page', location, { status: 404 });
  await post('reset', '/reset-password', { token, newPassword: NEW_PASSWORD });

  await post('ask for a link', '/sign-in/magic-link', { email });
  await visit('magic link', (await heard('mail')).url);
  await post('ask for a code', '/email-otp/send-verification-otp', { email, type: 'sign-in' });
  await post('code by mail', '/sign-in/email-otp', { email, otp: (await heard('mail')).token });
  const change = { currentPassword: NEW_PASSWORD, newPassword: PASSWORD };
  await post('change password', '/change-password', change);

  const { backupCodes } = (
    await post('second factor', '/two-factor/enable', { password: PASSWORD })
  ).body;
  secrets.push(...backupCodes);
  await post('backup code', '/two-factor/verify-backup-code', { code: backupCodes[0] });
  await post('second logout', '/sign-out', {});

  const social = await post('OAuth', '/sign-in/social', { provider: 'house', callbackURL: '/' });
  await visit('OAuth callback', await authorize(visit, social.body.url));

  await visit('break', '/break', { json: { table: 'session' } });
  await post('failing login', '/sign-in/email', { email, password: PASSWORD }, 500);
  await visit('break again', '/break', { json: { table: 'account' } });
  await post('failing sign-up', '/sign-up/email', { ...account, email: 'bo@example.com' }, 500);
  return body.user.id;
}

export async function providerFlow({ visit, origin, secrets }) {
  const headers = { authorization: `Basic ${btoa('shop:hush-client')}` };
  secrets.push(headers.authorization.slice(6));
  const post = (step, path, form, status) => visit(step, `/oidc${path}`, { form, headers, status });
  const redirect_uri = `${origin}/callback`;
  const code_verifier = randomBytes(32).toString('base64url');
  const query = new URLSearchParams({
    client_id: 'shop',
    response_type: 'code',
    scope: 'openid email',
    state: 'abc',
    redirect_uri,
    code_challenge: createHash('sha256').update(code_verifier).digest('base64url'),
    code_challenge_method: 'S256',
  });

  await visit('discovery', '/oidc/.well-known/openid-configuration');
  const callback = await authorize(visit, `/oidc/auth?${query}`);
  await visit('callback', callback);
  const code = new URL(callback).searchParams.get('code');
  const grant = { grant_type: 'authorization_code', code, code_verifier, redirect_uri };
  const { access_token, refresh_token, id_token } = (await post('token', '/token', grant)).body;
  await visit('user info', '/oidc/me', { headers: { authorization: `Bearer ${access_token}` } });
  await visit('user info by query', `/oidc/me?access_token=${access_token}`, { status: 401 });
  await post('introspect', '/token/introspection', { token: access_token });
  await post('refresh', '/token', { grant_type: 'refresh_token', refresh_token });
  await post('revoke', '/token/revocation', { token: refresh_token });
  await post('spent code', '/token', grant, 400);
  const wrong = { ...grant, client_id: 'shop', client_secret: 'hush-wrong' };
  await visit('wrong client', '/oidc/token', { form: wrong, status: 401 });

  const { device_code } = (await post('device', '/device/auth', { scope: 'openid' })).body;
  const grant_type = 'urn:ietf:params:oauth:grant-type:device_code';
  await post('device polls', '/token', { grant_type, device_code }, 400);

  const { text } = await visit('logout page', `/oidc/session/end?id_token_hint=${id_token}`);
  const [, xsrf] = /name="xsrf" value="([^"]+)"/.exec(text);
  secrets.push(xsrf);
  await visit('logout', '/oidc/session/end/confirm', { form: { xsrf, logout: 'yes' } });

  const { location } = await visit('second authorize', `/oidc/auth?${query}`);
  const form = { prompt: 'login', login: 'broken', password: PASSWORD };
  const resume = await visit('second login', location, { form });
  await visit('failing directory', resume.location, { status: 500 });
}

export async function trpcFlow({ visit }) {
  const input = (value) => `input=${encodeURIComponent(JSON.stringify(value))}`;
  await visit('query', `/trpc/order.byId?${input({ id: 7 })}`);
  await visit('bad input', `/trpc/order.byId?${input({ id: 'x' })}`, { status: 400 });
  await visit('refused', '/trpc/order.cancel', { json: {}, status: 403 });
  await visit('bug', '/trpc/order.total', { status: 500 });
  await visit('unknown', '/trpc/order.nope', { status: 404 });
  const ids = input({ 1: { id: 1 }, 2: { id: 2 } });
  await visit('batch', `/trpc/order.list,order.byId,order.byId?batch=1&${ids}`);
  await visit('batch with a bug', `/trpc/order.list,order.total?batch=1&${input({})}`, {
    status: 207,
  });
  const headers = { 'trpc-accept': 'application/jsonl' };
  await visit('stream with a bug', `/trpc/order.list,order.total?batch=1&${input({})}`, {
    headers,
    status: 200,
  });
  await visit('login', '/trpc/login', { json: { password: PASSWORD }, status: 400 });
  await visit('batched login', '/trpc/login?batch=1', {
    json: { 0: { password: PASSWORD } },
    status: 400,
  });
  await visit('invitation', `/trpc/invitation?${input({ token: PASSWORD })}`);
}

export async function proxyFlow({ visit }) {
  await visit('item', '/api/items/7');
  await visit('shared', '/api/shared/hush');
  await visit('unlisted', '/api/other');
  await visit('hang-up', '/api/items/0', { status: 504 });
}

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import ava from 'ava';
import { ROOT } from '../../../test/support/program.js';
import { FRAMEWORKS, runApp } from '../support/app.js';
import { betterAuthFlow, providerFlow, proxyFlow, trpcFlow } from '../support/flows.js';
import { leaksIn } from '../support/planted.js';
import { withServers } from '../support/with-servers.js';

const { test, env } = withServers(import.meta.url, ['postgres']);

ava('the manual prints the recipes that are tried here', (t) => {
  const page = readFileSync(join(ROOT, 'docs/recipes.md'), 'utf8');
  const folder = join(import.meta.dirname, '../recipes');
  // The manual imports the one package that users install.
  for (const name of readdirSync(folder)) {
    const source = readFileSync(join(folder, name), 'utf8');
    t.true(page.includes(source.replace("'@canonlog/core'", "'canonlog'")), name);
  }
});

/** Compares each step's route, user and cause. What a row leaves out must be absent. */
function hasFacts(t, { lineOf }, expected) {
  for (const [step, [route, user, cause]] of Object.entries(expected)) {
    const line = lineOf(step);
    t.deepEqual([line.route, line.user_id, line.error?.message], [route, user, cause], step);
  }
}

for (const FRAMEWORK of FRAMEWORKS) {
  async function run(t, name, flow, RECIPE = '1') {
    const result = await runApp(name, { ...env, FRAMEWORK, RECIPE }, flow);
    t.deepEqual(leaksIn(result.output, result.secrets), []);
    return result;
  }

  test.serial(`tRPC has its route, user and cause under ${FRAMEWORK}`, async (t) => {
    const app = await run(t, 'trpc', trpcFlow);
    hasFacts(t, app, {
      query: ['/trpc/order.byId', 8],
      refused: ['/trpc/order.cancel', 8, 'the order has left'],
      bug: ['/trpc/order.total', 8, 'no rate for XTS'],
      unknown: [undefined, 8, 'No procedure found on path "order.nope"'],
      batch: ['/trpc/order.byId,order.list', 8],
      'batch with a bug': ['/trpc/order.list,order.total', 8, 'no rate for XTS'],
      'stream with a bug': ['/trpc/order.list,order.total', 8, 'no rate for XTS'],
    });
    t.like(app.lineOf('bug'), { level: 'error', error: { cause: { type: 'RangeError' } } });
    t.like(app.lineOf('bad input'), { level: 'warning', error: { code: 'BAD_REQUEST' } });
    t.like(app.lineOf('batch with a bug'), { status: 207, level: 'warning' });
  });

  test.serial(`without a recipe, tRPC's 500 has its message under ${FRAMEWORK}`, async (t) => {
    hasFacts(t, await run(t, 'trpc', trpcFlow, ''), {
      query: ['/trpc', 8],
      bug: ['/trpc', 8, 'no rate for XTS'],
    });
  });

  test.serial(`better-auth has its route, user and cause under ${FRAMEWORK}`, async (t) => {
    const app = await run(t, 'better-auth', betterAuthFlow);
    const ada = app.result;
    const refusal = 'new row for relation "session" violates check constraint "closed"';
    hasFacts(t, app, {
      'sign-up': ['/api/auth/sign-up/email', ada],
      session: ['/api/auth/get-session', ada],
      'own route': ['/orders', ada],
      'wrong password': ['/api/auth/sign-in/email', undefined, 'Invalid email or password'],
      login: ['/api/auth/sign-in/email', ada],
      logout: ['/api/auth/sign-out'],
      'reset link': ['/api/auth/reset-password/:token'],
      'magic link': ['/api/auth/magic-link/verify', ada],
      'failing login': ['/api/auth/sign-in/email', undefined, refusal],
    });
    t.like(app.lineOf('OAuth callback'), {
      route: '/api/auth/callback/:id',
      params: { id: 'house' },
    });
  });

  test.serial(`oidc-provider has its route, user and cause under ${FRAMEWORK}`, async (t) => {
    const app = await run(t, 'oidc-provider', providerFlow);
    hasFacts(t, app, {
      discovery: ['/oidc/.well-known/openid-configuration'],
      authorize: ['/oidc/auth'],
      'authorize: after login': ['/oidc/auth/:uid', 'ada'],
      token: ['/oidc/token', 'ada'],
      'user info': ['/oidc/me', 'ada'],
      'wrong client': ['/oidc/token', undefined, 'invalid_client'],
      logout: ['/oidc/session/end/confirm', 'ada'],
      'failing directory': ['/oidc/auth/:uid', 'broken', 'the directory is down'],
    });
    t.is(app.lineOf('spent code').error.error_detail, 'authorization code not found');
  });

  test.serial(`a proxy has its route and cause under ${FRAMEWORK}`, async (t) => {
    const app = await run(t, 'proxy', proxyFlow);
    hasFacts(t, app, {
      item: ['/api/items/:id'],
      shared: ['/api/shared/:token'],
      unlisted: ['/api'],
      'hang-up': ['/api/items/:id', undefined, 'socket hang up'],
    });
    t.like(app.lineOf('hang-up'), { params: { id: '0' }, error: { code: 'ECONNRESET' } });
  });
}

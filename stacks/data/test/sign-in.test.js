import { FRAMEWORKS, runApp } from '../support/app.js';
import { betterAuthFlow, passportFlow, providerFlow } from '../support/flows.js';
import { leaksIn } from '../support/planted.js';
import { withServers } from '../support/with-servers.js';

const { test, env } = withServers(import.meta.url, ['postgres', 'redis']);

for (const FRAMEWORK of FRAMEWORKS) {
  /** Runs a flow, with the logger's defaults. It must plant many secrets, and show none. */
  async function run(t, app, flow) {
    const result = await runApp(app, { ...env, FRAMEWORK }, flow);
    t.true(new Set(result.secrets).size > 10);
    t.deepEqual(leaksIn(result.output, result.secrets), []);
    return result;
  }

  test.serial(`accounts with Passport show no secret under ${FRAMEWORK}`, async (t) => {
    const { lineOf } = await run(t, 'passport', passportFlow);
    t.like(lineOf('sign-up'), { status: 201, params: { username: 'ada' } });
    t.like(lineOf('duplicate sign-up').error, { code: '23505', constraint: 'users_name_key' });
    t.regex(lineOf('duplicate sign-up').error.query, /^INSERT INTO "users"\("name", "digest"/);
    t.like(lineOf('spent reset link, hex'), {
      path: '/reset/[FILTERED]',
      error: { message: 'no reset is pending for [FILTERED]' },
    });
    const users = ['login', 'signed in', 'logout', 'signed out'].map((it) => lineOf(it).user_id);
    t.deepEqual(users, [1, 1, 1, undefined]);
  });

  test.serial(`better-auth shows no secret under ${FRAMEWORK}`, async (t) => {
    const { lineOf, steps } = await run(t, 'better-auth', betterAuthFlow);
    t.like(lineOf('sign-up'), { params: { name: 'Ada', email: 'ada@example.com' } });
    t.like(lineOf('reset link'), {
      path: '/api/auth/reset-password/[FILTERED]',
      params: { callbackURL: '/new-password' },
    });
    t.is(lineOf('OAuth callback').path, '/api/auth/callback/house');
    t.regex(JSON.stringify(steps['failing login']), /violates check constraint \W+closed/);
  });

  test.serial(`oidc-provider shows no secret under ${FRAMEWORK}`, async (t) => {
    const { lineOf } = await run(t, 'oidc-provider', providerFlow);
    t.like(lineOf('authorize').params, {
      client_id: 'shop',
      response_type: 'code',
      scope: 'openid email',
    });
    t.like(lineOf('token').params, { grant_type: 'authorization_code', code: '[FILTERED]' });
    t.is(lineOf('introspect').path, '/oidc/token/introspection');
  });
}

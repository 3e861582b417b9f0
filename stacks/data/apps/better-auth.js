import { configure } from '@canonlog/core';
import { betterAuth } from 'better-auth';
import { getMigrations } from 'better-auth/db/migration';
import { fromNodeHeaders, toNodeHandler } from 'better-auth/node';
import { bearer, emailOTP, genericOAuth, magicLink, twoFactor } from 'better-auth/plugins';
import { Pool } from 'pg';
import { logging } from '../recipes/better-auth.js';
import { serve, tell } from './host.js';
import { CLIENT, createProvider } from './provider.js';

// better-auth prints errors to the console.
configure({ console: true });

const pool = new Pool({ connectionString: process.env.POSTGRES_URL });
await pool.query('drop schema public cascade; create schema public');

const origin = await serve({
  use: (app) => app.use('/oidc', (req, res) => answerAsProvider(req, res)),
  routes: {
    'ALL /api/auth/*splat': (req, res) => answer(req, res),
    async 'GET /orders'({ headers }, res) {
      const session = await auth.api.getSession({ headers: fromNodeHeaders(headers) });
      res.sendStatus(session ? 200 : 401);
    },
    async 'POST /break'({ body }, res) {
      await pool.query(`alter table "${body.table}" add constraint closed check (false) not valid`);
      res.end();
    },
  },
});
const answerAsProvider = (await createProvider(origin, '/api/auth/callback/house')).callback();

const send = ({ url, token }) => tell({ mail: { url, token }, secrets: [token] });
async function plant(...secrets) {
  await tell({ secrets });
}
const house = {
  providerId: 'house',
  clientId: CLIENT.id,
  clientSecret: CLIENT.secret,
  authorizationUrl: `${origin}/oidc/auth`,
  tokenUrl: `${origin}/oidc/token`,
  userInfoUrl: `${origin}/oidc/me`,
  accountSubject: ({ profile }) => profile.sub,
  scopes: ['openid', 'email'],
  pkce: true,
};
const options = {
  ...(process.env.RECIPE && logging),
  baseURL: origin,
  secret: 'hush'.repeat(10),
  database: pool,
  // Before a row is written, so that the secrets of a refused row are known too.
  databaseHooks: {
    session: { create: { before: ({ token }) => plant(token) } },
    account: { create: { before: ({ password }) => plant(...(password?.split(':') ?? [])) } },
  },
  telemetry: { enabled: false },
  rateLimit: { enabled: false },
  emailAndPassword: { enabled: true, sendResetPassword: send },
  emailVerification: { sendVerificationEmail: send },
  plugins: [
    bearer(),
    twoFactor(),
    magicLink({ sendMagicLink: send }),
    emailOTP({ otpLength: 10, sendVerificationOTP: ({ otp }) => send({ token: otp }) }),
    genericOAuth({ config: [house] }),
  ],
};
await (await getMigrations(options)).runMigrations();
const auth = betterAuth(options);
const answer = toNodeHandler(auth);
await tell({ origin });

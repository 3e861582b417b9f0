// Accounts as an application writes them by hand, with Passport, express-session, TypeORM and Redis.
import { randomBytes, scryptSync } from 'node:crypto';
import session from 'express-session';
import { Redis } from 'ioredis';
import passport from 'passport';
import LocalStrategy from 'passport-local';
import OAuth2Strategy from 'passport-oauth2';
import { DataSource, EntitySchema } from 'typeorm';
import { serve, tell } from './host.js';
import { CLIENT, createProvider } from './provider.js';

const User = new EntitySchema({
  name: 'users',
  columns: {
    id: { type: 'integer', primary: true, generated: true },
    name: { type: 'text' },
    digest: { type: 'text' },
    access: { type: 'text' },
  },
  uniques: [{ name: 'users_name_key', columns: ['name'] }],
});
const source = { type: 'postgres', url: process.env.POSTGRES_URL, entities: [User] };
const db = await new DataSource({ ...source, dropSchema: true, synchronize: true }).initialize();
const users = db.getRepository(User);
const redis = new Redis(process.env.REDIS_URL);

function secret(value) {
  void tell({ secrets: [value] });
  return value;
}
const hash = (password) => secret(scryptSync(password, 'salt', 32, { N: 16 }).toString('hex'));
const token = (encoding) => secret(randomBytes(20).toString(encoding));
const failure = (status, message) =>
  Object.assign(new Error(message), { status, statusCode: status, expose: true });

passport.serializeUser((user, done) => done(null, user.id));
passport.deserializeUser(
  (id, done) => void users.findOneBy({ id }).then((it) => done(null, it), done),
);
passport.use(
  new LocalStrategy((name, password, done) => {
    void users.findOneBy({ name, digest: hash(password) }).then((user) => done(null, user), done);
  }),
);

async function reset(key, password, res) {
  const name = await redis.getdel(`reset:${key}`);
  if (!name) throw failure(400, `no reset is pending for ${key}`);
  await users.update({ name }, { digest: hash(password) });
  res.end();
}

const signIn = (strategy) => (req, res, next) =>
  passport.authenticate(strategy)(req, res, (error) =>
    error ? next(error) : res.json({ id: req.user.id }),
  );

const origin = await serve({
  use(app) {
    app.use('/oidc', (req, res) => answerAsProvider(req, res));
    app.use(session({ secret: 'hush-session', resave: false, saveUninitialized: false }));
    app.use(passport.session());
  },
  routes: {
    async 'POST /sign-up'({ body }, res) {
      await users.save({ name: body.username, digest: hash(body.password), access: token('hex') });
      res.sendStatus(201);
    },
    'POST /login': signIn('local'),
    'GET /login/oauth': signIn('oauth2'),
    'GET /login/oauth/callback': signIn('oauth2'),
    'GET /me': (req, res) => res.sendStatus(req.user ? 200 : 401),
    'POST /logout': (req, res) => req.logout(() => res.end()),
    async 'POST /forgot'({ body }, res) {
      const mail = token(body.encoding);
      await redis.set(`reset:${mail}`, body.username);
      await tell({ mail });
      res.end();
    },
    'GET /reset': (req, res) => res.send('a form'),
    'POST /reset': ({ body }, res) => reset(body.code, body.password, res),
    'POST /reset/:id': ({ params, body }, res) => reset(params.id, body.password, res),
  },
});

const provider = await createProvider(origin, '/login/oauth/callback');
const answerAsProvider = provider.callback();
const oauth = {
  authorizationURL: `${origin}/oidc/auth`,
  tokenURL: `${origin}/oidc/token`,
  callbackURL: `${origin}/login/oauth/callback`,
  clientID: CLIENT.id,
  clientSecret: CLIENT.secret,
  scope: 'openid',
  state: true,
  pkce: true,
};
passport.use(
  new OAuth2Strategy(oauth, (access, refresh, profile, done) => {
    void users
      .save({ name: 'guest', digest: refresh, access })
      .then((user) => done(null, user), done);
  }),
);
await tell({ origin });

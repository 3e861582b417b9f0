// Runs an application under the framework that FRAMEWORK names, as a child of support/app.js.
import { once } from 'node:events';

/** Hands the test what it could not learn over HTTP, such as a mail or a stored hash. */
export function tell(facts) {
  return new Promise((resolve) => process.send(facts, resolve));
}

/**
 * Listens, and resolves with the origin. `use` gets Express's `app.use`. Each of `routes`, keyed as
 * "POST /login", is a route under Express and a controller's method under Nest.
 */
export async function serve({ options, use = () => {}, routes = {} }) {
  const start = process.env.FRAMEWORK === 'Nest' ? underNest : underExpress;
  const server = await start(options, use, routes);
  process.once('message', () => server.close(() => process.exit()));
  process.once('disconnect', () => process.exit());
  return `http://127.0.0.1:${server.address().port}`;
}

async function underExpress(options, use, routes) {
  const { default: express } = await import('express');
  const { logger } = await import('@canonlog/express');
  const app = express().use(logger(options), express.json(), express.urlencoded());
  use(app);
  for (const [key, handler] of Object.entries(routes)) {
    const [method, path] = key.split(' ');
    app[method.toLowerCase()](path, handler);
  }
  // Without a handler, Express prints errors itself.
  app.use((error, req, res, _next) => res.sendStatus(error.status ?? 500));
  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
  return server;
}

async function underNest(options, use, routes) {
  await import('../support/one-nest.js');
  const nest = await import('@nestjs/common');
  const { NestFactory } = await import('@nestjs/core');
  const { LoggerModule } = await import('@canonlog/nest');

  class AppController {}
  const { prototype } = AppController;
  for (const [key, handler] of Object.entries(routes)) {
    const [method, path] = key.split(' ');
    prototype[key] = function answer(req, res, next) {
      return handler(req, res, next);
    };
    [nest.Req(), nest.Res(), nest.Next()].forEach((take, index) => take(prototype, key, index));
    const decorate = nest.RequestMapping({ path, method: nest.RequestMethod[method] });
    decorate(prototype, key, Object.getOwnPropertyDescriptor(prototype, key));
  }
  nest.Controller()(AppController);
  class AppModule {}
  nest.Module({ imports: [LoggerModule.forRoot(options)], controllers: [AppController] })(
    AppModule,
  );

  const app = await NestFactory.create(AppModule);
  app.useBodyParser('json').useBodyParser('urlencoded', { extended: false });
  use(app);
  return app.listen(0, '127.0.0.1');
}

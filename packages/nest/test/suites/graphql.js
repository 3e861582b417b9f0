import { ApolloDriver } from '@nestjs/apollo';
import { LoggerModule, Logging } from '@canonlog/nest';
import { GraphQLModule, Mutation, Query, ResolveField, Resolver } from '@nestjs/graphql';
import test from 'ava';
import { ADAPTERS, decorate, serve } from '../support/app.js';

const typeDefs = `
  type Order { id: Int, total: Int }
  type Query { order: Order, broken: Int, alsoBroken: Int, ping: Int }
  type Mutation { login(name: String, password: String): Boolean }
`;

const Orders = decorate(
  class Orders {
    order() {
      return { id: 7 };
    }
    total() {
      throw new TypeError('no prices');
    }
    broken() {
      throw new RangeError('out of stock');
    }
    async alsoBroken() {
      await new Promise(setImmediate);
      throw new Error('second');
    }
    ping() {}
    login() {
      return true;
    }
  },
  [Resolver('Order')],
  {
    order: [Query('order')],
    total: [ResolveField('total')],
    broken: [Query('broken')],
    alsoBroken: [Query('alsoBroken')],
    ping: [Query('ping'), Logging({ skip: true })],
    login: [Mutation('login')],
  },
);

for (const adapter of Object.keys(ADAPTERS)) {
  const it = (name, check) =>
    test.serial(`GraphQL on ${adapter}: ${name}`, async (t) => {
      // As in production, the client is told nothing of the real error.
      const formatError = ({ path, extensions }) => ({
        message: 'masked',
        path,
        extensions: { code: extensions.code },
      });
      const imports = [
        LoggerModule.forRoot(),
        GraphQLModule.forRoot({ driver: ApolloDriver, typeDefs, formatError }),
      ];
      const app = await serve(t, adapter, { imports, providers: [Orders] });
      await check(t, (query) => app.send('/graphql', { json: { query } }), app);
    });

  it('the line names the operation and its resolver, without inline secrets', async (t, ask, app) => {
    await ask('mutation SignIn { login(name: "ada", password: "hunter2") }');
    const [line] = await app.closing(1);
    t.like(line, {
      level: 'info',
      path: '/graphql',
      graphql: { type: 'mutation', name: 'SignIn' },
    });
    t.like(line, { controller: 'Orders', action: 'login' });
    t.notRegex(app.text(), /hunter2/);
  });

  it("the line has a resolver's real error, and a second error gets its own line", async (t, ask, app) => {
    await ask('{ broken alsoBroken }');
    const [line] = await app.closing(1);
    t.like(line, { level: 'error', status: 200, graphql: { error_count: 2 } });
    t.regex(line.error.stack, /Orders\.broken/);
    t.deepEqual(
      app.all().map(({ error, request_id }) => [error.message, request_id]),
      [
        ['second', line.request_id],
        ['out of stock', line.request_id],
      ],
    );
  });

  it("the line has a field resolver's real error", async (t, ask, app) => {
    await ask('{ order { id total } }');
    t.like((await app.closing(1))[0], {
      level: 'error',
      error: { type: 'TypeError', message: 'no prices' },
    });
    t.is(app.all().length, 1);
  });

  it('a skipped field hides no other', async (t, ask, app) => {
    await ask('query Alone { ping }');
    await ask('query Both { ping order { id } }');
    t.like((await app.closing(1))[0], { graphql: { name: 'Both' } });
  });
}

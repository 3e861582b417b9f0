import { once } from 'node:events';
import { Logging, log } from '@canonlog/nest';
import { Catch, Controller, Scope, UseFilters, UseGuards, UseInterceptors } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import {
  ClientProxyFactory,
  EventPattern,
  MessagePattern,
  RpcException,
  Transport,
} from '@nestjs/microservices';
import { WsAdapter } from '@nestjs/platform-ws';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import test from 'ava';
import { NEVER, concat, defer, lastValueFrom, of, throwError, toArray } from 'rxjs';
import { io } from 'socket.io-client';
import { WebSocket } from 'ws';
import { hasLines, until } from '../../../../test/support/lines.js';
import { decorate, rootModule, serve, watchLines, portOf } from '../support/app.js';

const PASS_THROUGH = { intercept: (_context, next) => next.handle() };
const REFUSE = { canActivate: () => false };

const QuietFilter = decorate(
  class QuietFilter {
    catch() {
      log.info('filtering');
    }
  },
  [Catch()],
);

const Chat = decorate(
  class Chat {
    handleConnection(client) {
      client.user = { id: 8 };
      if (log.metadata().connection_id) log.metadata({ room: 'lobby' });
    }
    handleDisconnect() {
      log.info('left');
    }
    async say(_client, data) {
      await Promise.resolve();
      log.metadata({ said: true });
      log.info('inside');
      return { event: 'said', data };
    }
    crash() {
      throw new RangeError('too long');
    }
    async slow(client) {
      log.info('waiting');
      await once(client, client.nsp ? 'disconnect' : 'close');
      return of('late');
    }
    filtered() {
      return throwError(() => new Error('for the filter'));
    }
    guarded() {}
    ping() {}
    typing() {}
    kick() {}
  },
  [WebSocketGateway()],
  {
    say: [SubscribeMessage('say'), UseInterceptors(PASS_THROUGH)],
    crash: [SubscribeMessage('crash'), Logging({ skip: true })],
    slow: [SubscribeMessage('slow')],
    filtered: [SubscribeMessage('filtered'), UseFilters(QuietFilter)],
    guarded: [SubscribeMessage('guarded'), UseGuards(REFUSE)],
    ping: [SubscribeMessage('ping'), Logging({ skip: true })],
    typing: [SubscribeMessage('typing')],
    kick: [SubscribeMessage('kick')],
  },
);

const CLIENTS = {
  ws: {
    prepare: (app) => app.useWebSocketAdapter(new WsAdapter(app)),
    async connect(url) {
      const socket = new WebSocket(url.replace('http', 'ws'));
      await once(socket, 'open');
      return {
        emit: (event, data) => socket.send(JSON.stringify({ event, data })),
        reply: async () => JSON.parse((await once(socket, 'message'))[0]).data,
        close: () => socket.close(),
      };
    },
  },
  'Socket.IO': {
    async connect(url) {
      const socket = io(url, { transports: ['websocket'], reconnection: false });
      await once(socket, 'connect');
      return {
        emit: (event, data) => socket.emit(event, ...(data ? [data] : [])),
        reply: async () => (await once(socket, 'said'))[0],
        close: () => socket.close(),
      };
    },
  },
};

for (const [library, kit] of Object.entries(CLIENTS)) {
  const { prepare } = kit;
  const it = (name, messages, check) =>
    test.serial(`${library}: ${name}`, async (t) => {
      const options = { messages: messages !== false && { connections: 'off', ...messages } };
      const app = await serve(t, 'Express', { providers: [Chat], prepare, options });
      const client = await kit.connect(app.url);
      t.teardown(client.close);
      await check(t, client, app);
    });

  test.serial(
    `${library}: a connection has a line as it opens, and one as it closes`,
    async (t) => {
      const Second = decorate(class Second {}, [WebSocketGateway()]);
      const app = await serve(t, 'Express', { providers: [Second, Chat], prepare });
      const client = await kit.connect(app.url);
      client.emit('kick');
      const [{ connection_id }] = await app.closing(1);
      client.close();
      await until(() => app.all().some(({ msg }) => msg === 'connection closed'));
      const ending = library === 'ws' ? { code: 1005 } : { reason: 'client namespace disconnect' };
      hasLines(t, app.all(), [
        { msg: 'connection opened', connection_id, ip: '127.0.0.1' },
        { msg: 'kick' },
        { msg: 'left', after_end: undefined },
        {
          msg: 'connection closed',
          connection_id,
          messages: 1,
          user_id: 8,
          room: 'lobby',
          ...ending,
        },
      ]);
    },
  );

  it(
    "a message has one line, with its params and the connection's metadata",
    undefined,
    async (t, client, app) => {
      client.emit('say', { text: 'hi', password: 'hunter2' });
      t.deepEqual(await client.reply(), { text: 'hi', password: 'hunter2' });
      client.emit('kick');
      const [say, kick] = await app.closing(2);
      const connection = { connection_id: say.connection_id, user_id: 8, room: 'lobby' };
      t.is(typeof say.connection_id, 'string');
      t.true(say.duration_ms > 0);
      t.like(say, {
        level: 'info',
        msg: 'say',
        controller: 'Chat',
        action: 'say',
        said: true,
        ...connection,
      });
      t.deepEqual(say.params, { text: 'hi', password: '[FILTERED]' });
      t.like(app.all()[0], { msg: 'inside', task_id: say.task_id, ...connection });
      t.like(kick, { said: undefined, params: undefined, ...connection });
      client.close();
      t.like(await until(() => app.all().find(({ msg }) => msg === 'left')), connection);
    },
  );

  it(
    'an error is on the line of its message and on no other',
    undefined,
    async (t, client, app) => {
      for (const [index, event] of ['crash', 'guarded', 'filtered'].entries()) {
        client.emit(event);
        await app.closing(index + 1);
      }
      const [crash, guarded, filtering, filtered, ...rest] = app.all();
      t.like(crash, { level: 'error', msg: 'crash', error: { type: 'RangeError' } });
      t.like(guarded, { msg: 'guarded', error: { message: 'Forbidden resource' } });
      t.like(filtered, {
        msg: 'filtered',
        task_id: filtering.task_id,
        error: { message: 'for the filter' },
      });
      t.deepEqual(rest, []);
    },
  );

  it(
    'an event has its own level, or none',
    { events: { typing: 'off', kick: 'notice' } },
    async (t, client, app) => {
      for (const event of ['ping', 'typing', 'kick']) client.emit(event);
      await app.closing(1);
      t.deepEqual(
        app.all().map(({ msg, level }) => [msg, level]),
        [['kick', 'notice']],
      );
    },
  );

  it('a message whose client has left still has its line', undefined, async (t, client, app) => {
    client.emit('slow');
    await until(() => app.all().length > 0);
    client.close();
    t.like((await app.closing(1))[0], { msg: 'slow' });
  });

  it('with messages off, Nest logs the error itself', false, async (t, client, app) => {
    client.emit('crash');
    t.like(await until(() => app.all()[0]), { msg: 'too long', module: 'WsExceptionsHandler' });
  });
}

const Maths = decorate(
  class Maths {
    sum({ numbers }) {
      log.info('inside');
      return numbers.reduce((a, b) => a + b);
    }
    count() {
      return concat(
        of(1),
        defer(async () => (log.count('steps'), 2)),
      );
    }
    endless() {
      return concat(of(1), NEVER);
    }
    crash() {
      throw new RangeError('overflow');
    }
    refuse() {
      throw new RpcException('no such account');
    }
    guarded() {}
    noted() {}
  },
  [Controller()],
  {
    sum: [MessagePattern({ cmd: 'sum' }), UseInterceptors(PASS_THROUGH)],
    count: [MessagePattern('count')],
    endless: [MessagePattern('endless')],
    crash: [MessagePattern('crash')],
    refuse: [MessagePattern('refuse')],
    guarded: [MessagePattern('guarded'), UseGuards(REFUSE)],
    noted: [EventPattern(['created', 'deleted'])],
  },
);

const Scoped = decorate(
  class Scoped {
    scoped() {
      return 1;
    }
  },
  [Controller({ scope: Scope.REQUEST })],
  { scoped: [MessagePattern('scoped')] },
);

const TCP = { transport: Transport.TCP, options: { host: '127.0.0.1', port: 0 } };
const SERVICE = {
  controllers: [Maths, Scoped],
  options: { messages: { metadata: (context) => ({ via: context.constructor.name }) } },
};

async function callers(t, service) {
  await service.listen();
  const port = portOf(service);
  const client = ClientProxyFactory.create({ ...TCP, options: { ...TCP.options, port } });
  t.teardown(() => client.close());
  const call = (pattern, data = {}) => lastValueFrom(client.send(pattern, data).pipe(toArray()));
  return { service, client, call, ...watchLines() };
}

async function microservice(t) {
  watchLines();
  const service = await NestFactory.createMicroservice(rootModule(SERVICE), TCP);
  t.teardown(() => service.close());
  return callers(t, service);
}

test.serial('TCP: a call, a stream and an event have one line each', async (t) => {
  const { client, call, closing, all } = await microservice(t);
  t.deepEqual(await call({ cmd: 'sum' }, { numbers: [1, 2], api_key: 'k-123456' }), [3]);
  t.deepEqual(await call('count'), [1, 2]);
  t.deepEqual(await call('scoped'), [1]);
  client.emit('deleted', { id: 7 });
  const [sum, count, scoped, event] = await closing(4);
  t.like(sum, {
    level: 'info',
    msg: '{"cmd":"sum"}',
    controller: 'Maths',
    action: 'sum',
    via: 'TcpContext',
  });
  t.deepEqual(sum.params, { numbers: [1, 2], api_key: '[FILTERED]' });
  t.is(typeof sum.connection_id, 'string');
  t.like(all()[0], { msg: 'inside', task_id: sum.task_id });
  t.like(count, { level: 'info', steps: 1, connection_id: sum.connection_id });
  t.like(scoped, { level: 'info', controller: 'Scoped' });
  t.like(event, { level: 'info', msg: 'deleted', params: { id: 7 } });
});

test.serial("TCP: the line has the real error once, and the caller Nest's answer", async (t) => {
  const { call, closing, all } = await microservice(t);
  const answers = [];
  for (const pattern of ['crash', 'refuse', 'guarded']) {
    answers.push(await call(pattern).catch(({ message }) => message));
  }
  await closing(3);
  t.deepEqual(answers, ['Internal server error', 'no such account', 'Forbidden resource']);
  t.deepEqual(
    all().map(({ error }) => error.message),
    ['overflow', 'no such account', 'Forbidden resource'],
  );
});

test.serial('TCP: a message that is still open at shutdown is logged as aborted', async (t) => {
  const { service, client, closing } = await microservice(t);
  await new Promise((next) => client.send('endless', {}).subscribe({ next, error() {} }));
  await service.close();
  t.like((await closing(1))[0], { msg: 'endless', aborted: true });
});

test.serial('TCP: a hybrid application needs no inheritAppConfig', async (t) => {
  let service;
  const prepare = (app) => (service = app.connectMicroservice(TCP));
  await serve(t, 'Fastify', { ...SERVICE, prepare });
  const { call, closing } = await callers(t, service);
  await call('count');
  t.like((await closing(1))[0], { msg: 'count', action: 'count' });
});

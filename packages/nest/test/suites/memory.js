// A timer that a handler starts keeps the handler's scope, and so does an idle connection.
import { once } from 'node:events';
import { Agent } from 'node:http';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { Body, Controller, Post, Req, Res } from '@nestjs/common';
import { ClientProxyFactory, MessagePattern, Transport } from '@nestjs/microservices';
import { WsAdapter } from '@nestjs/platform-ws';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import test from 'ava';
import { lastValueFrom, of } from 'rxjs';
import { WebSocket } from 'ws';
import { send } from '../../../../test/requests/serve.js';
import { until } from '../../../../test/support/lines.js';
import { ADAPTERS, decorate, serve, portOf } from '../support/app.js';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');
const nothing = () => {};
const ENDINGS = ['answer', 'observable', 'throw'];

/** `handle` starts a timer, watches its objects, and ends as `data` says. */
function watcher(t) {
  const timers = [];
  const watched = [];
  t.teardown(() => timers.forEach(clearTimeout));
  const alive = () => watched.filter(([, ref]) => ref.deref()).map(([name]) => name);
  return {
    handle: (data, others) => {
      timers.push(setTimeout(nothing, 600_000));
      const [error, answer] = [new Error('declined'), { event: 'done' }];
      for (const [name, object] of Object.entries({ data, error, answer, ...others })) {
        watched.push([`${name} after ${data.ending}`, new WeakRef(object)]);
      }
      if (data.ending === 'throw') throw error;
      return data.ending === 'answer' ? answer : of(answer);
    },
    assertFreed: async () => {
      t.is(timers.length, ENDINGS.length);
      await until(() => (collectGarbage(), alive().length === 0), 5000).catch(nothing);
      t.deepEqual(alive(), []);
    },
  };
}

for (const adapter of Object.keys(ADAPTERS)) {
  test.serial(`${adapter}: a finished request is freed`, async (t) => {
    const { handle, assertFreed } = watcher(t);
    class Orders {
      create(data, request, response) {
        const [raw, rawResponse] = [request.raw ?? request, response.raw ?? response];
        return handle(data, { request, response, raw, rawResponse });
      }
    }
    decorate(Orders, [Controller()], {
      create: [Post(), [Body(), Req(), Res({ passthrough: true })]],
    });
    const app = await serve(t, adapter, { controllers: [Orders] });
    app.app.getHttpServer().keepAliveTimeout = 600_000;
    const agent = new Agent({ keepAlive: true });
    t.teardown(() => agent.destroy());
    const { port } = new URL(app.url);
    await Promise.all(ENDINGS.map((ending) => send(port, '/', { agent, json: { ending } })));
    await app.closing(ENDINGS.length);
    await assertFreed();
    t.is(Object.values(agent.freeSockets).flat().length, ENDINGS.length);
  });
}

test.serial("a gateway's finished message is freed", async (t) => {
  const { handle, assertFreed } = watcher(t);
  class Chat {
    say(_client, data) {
      return handle(data);
    }
  }
  decorate(Chat, [WebSocketGateway()], { say: [SubscribeMessage('say')] });
  const prepare = (app) => app.useWebSocketAdapter(new WsAdapter(app));
  const app = await serve(t, 'Express', { providers: [Chat], prepare });
  const socket = new WebSocket(app.url.replace('http', 'ws'));
  t.teardown(() => socket.close());
  await once(socket, 'open');
  for (const ending of ENDINGS) socket.send(JSON.stringify({ event: 'say', data: { ending } }));
  await until(() => app.all().filter(({ msg }) => msg === 'say').length === ENDINGS.length);
  await assertFreed();
});

test.serial("a microservice's finished message is freed", async (t) => {
  const { handle, assertFreed } = watcher(t);
  class Billing {
    charge(data) {
      return handle(data);
    }
  }
  decorate(Billing, [Controller()], { charge: [MessagePattern('charge')] });
  const tcp = (port) => ({ transport: Transport.TCP, options: { host: '127.0.0.1', port } });
  let service;
  const prepare = (app) => (service = app.connectMicroservice(tcp(0)));
  const app = await serve(t, 'Express', { controllers: [Billing], prepare });
  await service.listen();
  const client = ClientProxyFactory.create(tcp(portOf(service)));
  t.teardown(() => client.close());
  for (const ending of ENDINGS)
    await lastValueFrom(client.send('charge', { ending })).catch(nothing);
  await app.closing(ENDINGS.length);
  await assertFreed();
});

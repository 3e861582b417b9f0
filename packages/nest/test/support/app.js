import 'reflect-metadata';
import { LoggerModule } from '@canonlog/nest';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { collect, until } from '../../../../test/support/lines.js';

export const VERSION = Number(process.env.FIXTURE?.replace('nest', ''));

/** For `forRoutes`. */
export const ALL_PATHS = VERSION === 10 ? '*' : '{*path}';

export const ADAPTERS = {
  Express: () => new ExpressAdapter(),
  Fastify: () => new FastifyAdapter(),
};

/** What TypeScript does with decorators. A list within a method's list is for its parameters. */
export function decorate(type, classDecorators, methods = {}) {
  for (const [name, decorators] of Object.entries(methods)) {
    const parameters = decorators.find(Array.isArray) ?? [];
    Reflect.defineMetadata(
      'design:paramtypes',
      parameters.map(() => Object),
      type.prototype,
      name,
    );
    parameters.forEach((decorator, index) => decorator(type.prototype, name, index));
    const descriptor = Object.getOwnPropertyDescriptor(type.prototype, name);
    for (const decorator of decorators.filter((it) => !Array.isArray(it))) {
      decorator(type.prototype, name, descriptor);
    }
  }
  for (const decorator of classDecorators) decorator(type);
  return type;
}

export function rootModule({
  options,
  imports = [LoggerModule.forRoot(options)],
  configure,
  ...parts
}) {
  class AppModule {
    configure(consumer) {
      configure?.(consumer);
    }
  }
  return decorate(AppModule, [Module({ imports, ...parts })]);
}

export async function createApp(adapter, { prepare, appOptions, ...parts }) {
  const options = { abortOnError: false, forceCloseConnections: true, ...appOptions };
  const app = await NestFactory.create(rootModule(parts), ADAPTERS[adapter](), options);
  await prepare?.(app);
  return app;
}

/** Of a microservice on TCP. Nest 10 has no `unwrap`. */
export const portOf = (service) => (service.unwrap?.() ?? service.server.server).address().port;

/** Collects from now on. `closing(n)` waits for n lines of requests or messages. */
export function watchLines(settings) {
  const output = collect(settings);
  const closed = () => output.lines.filter((_, index) => output.events[index].kind);
  return {
    all: () => output.lines,
    text: () => output.texts.join('\n'),
    closing: (count) => until(() => closed().length >= count && closed()),
  };
}

/** A listening application. Its start-up lines are not collected. */
export async function serve(t, adapter, parts) {
  collect();
  const app = await createApp(adapter, parts);
  await app.listen(0, '127.0.0.1');
  t.teardown(() => app.close());
  const url = await app.getUrl();
  const send = async (path, { json, ...init } = {}) => {
    const posted = json !== undefined && {
      method: 'POST',
      body: typeof json === 'string' ? json : JSON.stringify(json),
      headers: { 'content-type': 'application/json' },
    };
    const response = await fetch(url + path, { ...posted, ...init });
    return { status: response.status, headers: response.headers, text: await response.text() };
  };
  return { app, url, send, ...watchLines() };
}

// An application with a handler for each way in which a request can end.
import { Logging, log } from '@canonlog/nest';
import {
  All,
  Body,
  Catch,
  ConflictException,
  Controller,
  Get,
  Param,
  ParseIntPipe,
  Post,
  Res,
  UseFilters,
  UseGuards,
} from '@nestjs/common';
import { decorate } from './app.js';

export const TeapotFilter = decorate(
  class TeapotFilter {
    catch(_error, host) {
      host.switchToHttp().getResponse().status(418).send('filtered');
    }
  },
  [Catch()],
);

export const OrdersController = decorate(
  class OrdersController {
    show(id) {
      return { id };
    }
    async create(body) {
      await Promise.resolve();
      log.metadata({ plan: 'pro' });
      log.info('reserved');
      return body;
    }
    crash() {
      throw new RangeError('out of stock');
    }
    crashWithText() {
      throw 'just text';
    }
    conflict() {
      throw new ConflictException('already paid');
    }
    filtered() {
      throw new Error('for the filter');
    }
    guarded() {}
    reset() {}
    crashAfterAnswer(response) {
      (response.raw ?? response).end('done');
      throw new Error('after the answer');
    }
    async crashMidway(response) {
      response.hijack?.();
      await new Promise((resolve) => (response.raw ?? response).write('first', resolve));
      throw new Error('midway');
    }
  },
  [Controller('orders')],
  {
    crash: [Get('crash')],
    crashWithText: [Get('text')],
    conflict: [Get('conflict')],
    filtered: [Get('filtered'), UseFilters(TeapotFilter)],
    guarded: [Get('guarded'), UseGuards({ canActivate: () => false })],
    show: [Get('id/:id'), [Param('id', ParseIntPipe)]],
    create: [Post(':org'), [Body()]],
    reset: [All('reset/:token')],
    crashAfterAnswer: [Get('after'), [Res()]],
    crashMidway: [Get('midway'), [Res()]],
  },
);

export const HealthController = decorate(
  class HealthController {
    live() {
      log.metadata({ probe: true });
    }
    broken() {
      throw new Error('no database');
    }
    deep() {}
  },
  [Controller('health'), Logging({ skip: true })],
  { live: [Get()], broken: [Get('broken')], deep: [Get('deep'), Logging({ level: 'notice' })] },
);

export const controllers = [OrdersController, HealthController];

import { Controller, Get, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { log, LoggerModule } from '@canonlog/nest';

@Controller('orders')
class Orders {
  @Get(':id')
  show(): string {
    log.metadata({ plan: 'pro' });
    return 'found';
  }
}

@Module({ imports: [LoggerModule.forRoot()], controllers: [Orders] })
class Shop {}

void NestFactory.create(Shop, { logger: ['error'] }).then(async (app) => {
  await app.listen(0, '127.0.0.1');
  console.error(`listening on ${new URL(await app.getUrl()).port}`);
});

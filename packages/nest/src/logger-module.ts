import { log } from '@canonlog/core';
import { ConfigurableModuleBuilder, type DynamicModule, Global, Module } from '@nestjs/common';
import { HttpAdapterHost, ModulesContainer } from '@nestjs/core';
import { ApolloErrors } from './apollo.js';
import { Application, joinApplication } from './application.js';
import { Log } from './log-token.js';
import { NestLogger } from './nest-logger.js';
import type { AnyRequest, LoggerAsyncOptions, LoggerOptions } from './options.js';
import { takeOverLogger } from './take-over.js';

const { ConfigurableModuleClass, MODULE_OPTIONS_TOKEN } = new ConfigurableModuleBuilder<object>({
  moduleName: 'Logger',
})
  .setClassMethodName('forRoot')
  .setFactoryMethodName('createLoggerOptions')
  .build();

/** One line for each request and message of the application that imports it. It is global. */
export class LoggerModule {
  static forRoot<Request = AnyRequest>(options: LoggerOptions<Request> = {}): DynamicModule {
    return define({ providers: [{ provide: MODULE_OPTIONS_TOKEN, useValue: options }] });
  }

  static forRootAsync<Request = AnyRequest>(options: LoggerAsyncOptions<Request>): DynamicModule {
    return define(ConfigurableModuleClass.forRootAsync(options));
  }
}

function define(parts: Omit<DynamicModule, 'module'>): DynamicModule {
  // Now, as modules are declared, so that Nest's very first line already takes the pipeline.
  takeOverLogger();
  return { ...parts, module: LoggerModule };
}

Global()(LoggerModule);
Module({
  providers: [
    { provide: Log, useValue: log },
    NestLogger,
    ApolloErrors,
    {
      provide: Application,
      useFactory: joinApplication,
      inject: [{ token: MODULE_OPTIONS_TOKEN, optional: true }, ModulesContainer, HttpAdapterHost],
    },
  ],
  exports: [Log, NestLogger],
})(LoggerModule);

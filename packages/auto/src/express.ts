// A server does not know its Express application, which may be behind any function or in a bundle.
// But Express 4 and 5 set `res.locals` just after `req.app`, and before the application's middleware.
import { ServerResponse } from 'node:http';
import { recordedRequest } from '@canonlog/core';
import { AUTOMATIC, attempt } from '@canonlog/core/internal';
import type * as Plugin from '@canonlog/express/internal';
import { nestRouteTest } from './nest.js';

const attached = new WeakSet<object>();

export function watchExpress(): void {
  if ('locals' in ServerResponse.prototype) return;
  Object.defineProperty(ServerResponse.prototype, 'locals', {
    configurable: true,
    set(this: ServerResponse, value: unknown) {
      const plain = { value, configurable: true, enumerable: true, writable: true };
      Object.defineProperty(this, 'locals', plain);
      const app = (this.req as { app?: unknown } | undefined)?.app;
      if (typeof app !== 'function' || attached.has(app) || !recordedRequest(this.req)) return;
      attached.add(app);
      attempt('following Express', () => {
        const { attach } = require('@canonlog/express/internal') as typeof Plugin;
        attach(app, AUTOMATIC, nestRouteTest());
      });
    },
  });
}

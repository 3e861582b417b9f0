// A server does not know its Express application, which may be behind any function or in a bundle.
// But Express 4 and 5 set `res.locals` just after `req.app`, and before the application's middleware.
import type { ServerResponse } from 'node:http';
import { recordedRequest } from '@canonlog/core';
import { AUTOMATIC } from '@canonlog/core/internal';
import { attach } from '@canonlog/express/internal';
import { nestRouteTest } from './nest.js';
import { onAssign } from './setter.js';

const attached = new WeakSet<object>();

export function watchExpress(): void {
  const { prototype } = process.getBuiltinModule('node:http').ServerResponse;
  onAssign<ServerResponse>(prototype, 'locals', ({ req }) => {
    const app = (req as { app?: unknown } | undefined)?.app;
    if (typeof app !== 'function' || attached.has(app) || !recordedRequest(req)) return;
    attached.add(app);
    attach(app, AUTOMATIC, nestRouteTest());
  });
}

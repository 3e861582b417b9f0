import { initTRPC, TRPCError } from '@trpc/server';
import { createExpressMiddleware } from '@trpc/server/adapters/express';
import { z } from 'zod';
import { logging } from '../recipes/trpc.js';
import { serve, tell } from './host.js';

const t = initTRPC.create();
const router = t.router({
  order: t.router({
    list: t.procedure.query(() => []),
    byId: t.procedure.input(z.object({ id: z.number() })).query(({ input }) => input),
    cancel: t.procedure.mutation(() => {
      throw new TRPCError({ code: 'FORBIDDEN', message: 'the order has left' });
    }),
    total: t.procedure.query(() => {
      throw new RangeError('no rate for XTS');
    }),
  }),
  login: t.procedure.input(z.object({ password: z.string().min(20) })).mutation(() => true),
  invitation: t.procedure.input(z.object({ token: z.string() })).query(() => true),
});

function createContext({ req }) {
  req.user = { id: 8 };
  return { user: req.user };
}

const trpc = createExpressMiddleware({ router, createContext, ...(process.env.RECIPE && logging) });
await tell({ origin: await serve({ use: (app) => app.use('/trpc', trpc) }) });

import type { Framework } from '@canonlog/core';

interface Left {
  user?: unknown;
  params?: unknown;
  body?: unknown;
  method?: unknown;
}

/** For a request whose framework is unknown: what small routers and their middleware leave on it. */
export const BARE: Framework<Left> = {
  user: (request) => request.user,
  params: ({ params, body }) => ({ path: params, body }),
};

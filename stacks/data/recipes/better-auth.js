import { log } from '@canonlog/core';
import { createAuthMiddleware, isAPIError } from 'better-auth/api';

export const logging = {
  hooks: {
    before: createAuthMiddleware(async ({ request, path }) => {
      // Your own routes' calls of `auth.api` come here too, without a request.
      if (request) log.route(`/api/auth${path}`);
    }),
    after: createAuthMiddleware(async ({ request, context }) => {
      const { newSession, session, returned } = context;
      const user = (newSession ?? session)?.user;
      if (user) log.metadata({ user_id: user.id });
      if (request && isAPIError(returned) && returned.statusCode >= 400) log.fail(returned);
    }),
  },
  onAPIError: { onError: (error) => log.fail(error) },
};

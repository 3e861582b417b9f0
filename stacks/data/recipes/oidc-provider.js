import { log } from '@canonlog/core';

export function logProvider(provider) {
  provider.use(async (ctx, next) => {
    await next();
    if (ctx.routerPath) log.route(`/oidc${ctx.routerPath}`);
    const user_id = ctx.oidc?.account?.accountId ?? ctx.oidc?.session?.accountId;
    if (user_id) log.metadata({ user_id });
  });
  for (const event of ['server_error', 'authorization.error', 'grant.error', 'userinfo.error']) {
    provider.on(event, (ctx, error) => log.fail(error));
  }
}

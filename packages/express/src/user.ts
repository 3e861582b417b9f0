/** Where authentication middleware leaves its result. */
interface SignedIn {
  user?: unknown;
  /** express-jwt, express-oauth2-jwt-bearer and others. Text here would be the token itself. */
  auth?: string | { userId?: unknown } | null;
  /** express-openid-connect. */
  oidc?: { user?: unknown };
  /** keycloak-connect. */
  kauth?: { grant?: { access_token?: { content?: unknown } } };
  /** Verdaccio. */
  remote_user?: { name?: unknown };
}

export function userOf(given: object): unknown {
  const request = given as SignedIn;
  return (
    request.user ??
    // It may be a session, whose own id is a secret.
    (typeof request.auth === 'object' ? (request.auth?.userId ?? request.auth) : undefined) ??
    request.oidc?.user ??
    request.kauth?.grant?.access_token?.content ??
    request.remote_user?.name
  );
}

// An OpenID provider for /oidc, with the library's own pages for signing in.
import { generateKeyPairSync, randomBytes } from 'node:crypto';
import Provider from 'oidc-provider';
import { tell } from './host.js';

export const CLIENT = { id: 'shop', secret: 'hush-client' };

export async function createProvider(origin, callbackPath) {
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const key = privateKey.export({ format: 'jwk' });
  const provider = new Provider(`${origin}/oidc`, {
    clients: [
      {
        client_id: CLIENT.id,
        client_secret: CLIENT.secret,
        redirect_uris: [origin + callbackPath],
        grant_types: [
          'authorization_code',
          'refresh_token',
          'urn:ietf:params:oauth:grant-type:device_code',
        ],
      },
    ],
    jwks: { keys: [key] },
    cookies: { keys: [randomBytes(32).toString('hex')] },
    claims: { email: ['email'] },
    features: {
      deviceFlow: { enabled: true },
      introspection: { enabled: true },
      revocation: { enabled: true },
    },
    issueRefreshToken: () => true,
    clientBasedCORS: () => true,
    findAccount(ctx, accountId) {
      if (accountId === 'broken') throw new Error('the directory is down');
      return { accountId, claims: () => ({ sub: accountId, email: `${accountId}@example.org` }) };
    },
  });
  for (const kind of ['authorization_code', 'access_token', 'refresh_token', 'device_code']) {
    provider.on(`${kind}.saved`, ({ jti }) => void tell({ secrets: [jti] }));
  }
  provider.on('grant.success', ({ oidc, body }) => {
    void tell({ secrets: [oidc.params.code_verifier, body.id_token].filter(Boolean) });
  });
  await tell({ secrets: [key.d] });
  return provider;
}

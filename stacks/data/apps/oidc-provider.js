import { logProvider } from '../recipes/oidc-provider.js';
import { serve, tell } from './host.js';
import { createProvider } from './provider.js';

const origin = await serve({
  use: (app) => app.use('/oidc', (req, res) => answer(req, res)),
  routes: { 'GET /callback': (req, res) => res.end() },
});
const provider = await createProvider(origin, '/callback');
if (process.env.RECIPE) logProvider(provider);
const answer = provider.callback();
await tell({ origin });

// A gateway in front of a service that routes by itself, and hangs up on one of its paths.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createProxyMiddleware } from 'http-proxy-middleware';
import { logProxyErrors } from '../recipes/proxy.js';
import { serve, tell } from './host.js';

const service = createServer((req, res) => (req.url === '/items/0' ? res.destroy() : res.end()));
await once(service.listen(0, '127.0.0.1'), 'listening');
const target = `http://127.0.0.1:${service.address().port}`;

const origin = await serve({
  options: { routes: ['/api/items/:id', '/api/shared/:token'] },
  use: (app) => app.use('/api', createProxyMiddleware({ target, plugins: [logProxyErrors] })),
});
await tell({ origin });

import { createServer } from 'node:http';
import { conformance } from '@canonlog/core/testing';
import { logger } from '@canonlog/express';
import test from 'ava';
import { VERSIONS, quietApp } from './versions.js';

for (const [version, express] of VERSIONS) {
  const cases = conformance(({ options, handle }) => {
    const answer = (req, res, next) => handle(req, res).then((text) => res.send(text), next);
    const app = quietApp(express).use(logger(options), express.json(), (req, res, next) => {
      if (req.get('x-deny')) return res.sendStatus(401);
      if (req.get('x-user')) req.user = { id: req.get('x-user') };
      next();
    });
    app.use('/orgs/:org', express.Router().get('/items/:id', answer).post('/items/:id', answer));
    return createServer(app.get('/reset/:token', answer));
  });
  for (const { name, run } of cases) test(`${version}: ${name}`, (t) => t.notThrowsAsync(run));
}

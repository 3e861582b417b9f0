import { createServer } from 'node:http';
import { conformance } from '@canonlog/core/testing';
import { logger } from '@canonlog/express';

/** The conformance suite's cases, on this copy of Express. */
export function casesOn(express) {
  return conformance(({ options, handle }) => {
    const answer = (req, res, next) => handle(req, res).then((text) => res.send(text), next);
    // In the `test` environment Express does not print errors itself.
    const app = express().set('env', 'test');
    app.use(logger(options), express.json(), (req, res, next) => {
      if (req.get('x-deny')) return res.sendStatus(401);
      if (req.get('x-user')) req.user = { id: req.get('x-user') };
      next();
    });
    app.use('/orgs/:org', express.Router().get('/items/:id', answer).post('/items/:id', answer));
    return createServer(app.get('/reset/:token', answer));
  });
}

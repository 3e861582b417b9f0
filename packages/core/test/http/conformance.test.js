import http from 'node:http';
import http2 from 'node:http2';
import { text } from 'node:stream/consumers';
import { logRequests, recordedRequest } from '@canonlog/core';
import { conformance } from '@canonlog/core/testing';
import test from 'ava';

const ROUTES = {
  '/orgs/:org/items/:id': /^\/orgs\/(?<org>[^/]+)\/items\/(?<id>[^/]+)$/,
  '/reset/:token': /^\/reset\/(?<token>[^/]+)$/,
};

function application(handle) {
  async function answer(req, res) {
    if (req.method === 'POST') req.body = JSON.parse(await text(req));
    if (req.headers['x-deny']) return res.writeHead(401).end();
    if (req.headers['x-user']) req.user = { id: req.headers['x-user'] };
    const [path] = req.url.split('?');
    req.route = Object.keys(ROUTES).find((route) => ROUTES[route].test(path));
    if (!req.route) return res.writeHead(404).end();
    req.params = ROUTES[req.route].exec(path).groups;
    res.end(await handle(req, res));
  }
  return (req, res) =>
    answer(req, res).catch((error) => {
      recordedRequest(req)?.fail(error);
      res.writeHead(500).end();
    });
}

for (const [protocol, { createServer }] of Object.entries({ http, http2 })) {
  const cases = conformance(({ options, handle }) =>
    createServer(logRequests(application(handle), options)),
  );
  for (const { name, run } of cases)
    test(`node:${protocol}: ${name}`, (t) => t.notThrowsAsync(run));
}

test('the suite fails a plugin that ignores its options', async (t) => {
  const cases = conformance(({ handle }) => http.createServer(logRequests(application(handle))));
  const { run } = cases.find(({ name }) => name === 'options shape the line');
  await t.throwsAsync(run, { code: 'ERR_ASSERTION' });
});

test('the suite fails a plugin that writes a line too many', async (t) => {
  const [{ run }] = conformance(({ handle }) => {
    const first = logRequests(application(handle));
    const second = logRequests(() => {});
    return http.createServer((req, res) => {
      second(new http.IncomingMessage(req.socket), res);
      first(req, res);
    });
  });
  await t.throwsAsync(run);
});

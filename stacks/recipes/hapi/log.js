import { createRecorder } from '@canonlog/core';

const routeOf = ({ route }) => (route.method === '_special' ? undefined : route.path);
const record = createRecorder({
  route: routeOf,
  params: (request) => ({ path: routeOf(request) && request.params, body: request.payload }),
  user: ({ auth }) => auth.credentials,
});

export function logHapi(server) {
  const recordOf = (request) => record(request.raw.req, request.raw.res, request);
  server.ext('onRequest', (request, h) => (recordOf(request), h.continue));
  server.ext('onPreResponse', (request, h) => {
    if (request.response.isBoom && routeOf(request)) recordOf(request).fail(request.response);
    return h.continue;
  });
}

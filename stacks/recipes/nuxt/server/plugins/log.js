import { createRecorder, recordedRequest } from '@canonlog/core';

const routeOf = ({ context }) => context.matchedRoute?.path.replace(/^\/\*\*$/, '') || undefined;
const record = createRecorder({
  route: routeOf,
  params: (event) => ({ path: routeOf(event) && event.context.params }),
});

export default (nitro) => {
  nitro.hooks.hook('request', (event) => {
    // A call that Nuxt makes to itself passes no server.
    if (recordedRequest(event.node.req)) record(event.node.req, event.node.res, event);
  });
  nitro.hooks.hook('error', (error, { event }) => {
    if (error.statusCode !== 404) recordedRequest(event?.node.req)?.fail(error.cause ?? error);
  });
};

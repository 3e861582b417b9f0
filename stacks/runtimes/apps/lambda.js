// Invokes a handler with each event, and is then killed: as with a freeze, nothing runs afterwards.
import { bare, onExpress, onHono } from './shop.js';

const HANDLERS = {
  hono: async () => (await import('hono/aws-lambda')).handle(await onHono()),
  express: async () => (await import('serverless-http')).default(await onExpress()),
  bare: () => async (event) => {
    const { method } = event.requestContext.http;
    const request = new Request(`https://shop.test${event.rawPath}`, { method, body: event.body });
    const response = await bare(request, event).catch(() => new Response(null, { status: 500 }));
    return { statusCode: response.status, body: await response.text() };
  },
};

const handler = await HANDLERS[process.argv[2]]();
for (const event of JSON.parse(process.argv[3])) await handler(event, { awsRequestId: 'call-1' });
process.kill(process.pid, 'SIGKILL');

// Lambda events for a request, with the members that adapters read.
const HEADERS = { host: 'shop.test', 'content-type': 'application/json' };

export const EVENTS = {
  'an HTTP API': (method, path, body) => ({
    version: '2.0',
    routeKey: '$default',
    rawPath: path,
    rawQueryString: '',
    headers: HEADERS,
    requestContext: {
      domainName: 'shop.test',
      requestId: 'gateway-1',
      http: { method, path, sourceIp: '192.0.2.7' },
    },
    body,
    isBase64Encoded: false,
  }),
  'a REST API': (httpMethod, path, body) => ({
    httpMethod,
    path,
    headers: HEADERS,
    requestContext: {
      domainName: 'shop.test',
      requestId: 'gateway-1',
      identity: { sourceIp: '192.0.2.7' },
    },
    body: body ?? null,
    isBase64Encoded: false,
  }),
  'a load balancer': (httpMethod, path, body) => ({
    httpMethod,
    path,
    headers: { ...HEADERS, 'x-forwarded-for': '198.51.100.1, 192.0.2.7' },
    requestContext: { elb: { targetGroupArn: 'made-up' } },
    body: body ?? '',
    isBase64Encoded: false,
  }),
};

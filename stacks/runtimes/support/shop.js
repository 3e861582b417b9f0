/** Requests for apps/shop.js, and the lines that they should give. */
export const VISITS = [
  ['POST', '/items/7', '{"count":1,"password":"hunter2"}'],
  ['POST', '/items/7', '{"count":10}'],
  ['GET', '/reset/opensesame'],
];

export function linesOfVisits(common) {
  const route = '/items/:id';
  const params = { id: '7', count: 1, password: '[FILTERED]' };
  return [
    { msg: 'ordering' },
    { ...common, route, status: 200, bytes: 7, params },
    { msg: 'ordering' },
    { ...common, route, status: 500, error: { type: 'RangeError', message: 'out of stock' } },
    { ...common, route: '/reset/:token', path: '/reset/[FILTERED]', status: 200, bytes: 2 },
  ];
}

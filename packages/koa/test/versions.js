import Koa3 from 'koa';
import Koa2 from 'koa2';

export const VERSIONS = Object.entries({ 'Koa 2': Koa2, 'Koa 3': Koa3 });

export function quietApp(Koa, options) {
  return Object.assign(new Koa(options), { silent: true });
}

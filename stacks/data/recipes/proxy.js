import { log } from '@canonlog/core';

export function logProxyErrors(proxy) {
  proxy.on('error', (error) => log.fail(error));
}

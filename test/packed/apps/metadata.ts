// Only compiled: the augmentation has to reach the `log` of core and of the plugins.
import { log } from '@canonlog/core';
import { log as pluginLog } from '@canonlog/express';

declare module '@canonlog/core' {
  interface Metadata {
    plan: 'free' | 'pro';
  }
}

log.metadata({ plan: 'pro', other: 1 });
// @ts-expect-error -- not a plan
log.metadata({ plan: 'gold' });
// @ts-expect-error -- not a plan
pluginLog.metadata({ plan: 'gold' });

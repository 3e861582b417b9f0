// Blocks its event loop while a task waits.
import { setTimeout as delay } from 'node:timers/promises';
import { instrument, log } from '@canonlog/instrument';

instrument({ watchdog: true, stuck: 100 });
log.info('started');

const waiting = log.task('waits', () => delay(1000));
await delay(50);
Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 400);
await waiting;

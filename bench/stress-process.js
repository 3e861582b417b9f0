// The process that stress.js measures: it logs at a fixed rate, and watches its loop and memory.
import { setTimeout as delay } from 'node:timers/promises';
import { LOGGERS } from './stress-loggers.js';

/** With lines of about 500 bytes, 10 MB/s. */
const LINES_PER_MILLISECOND = 20;
const PAD = 'lorem ipsum '.repeat(35);

/** Making up for lost time all at once would be a stall of our own making. */
const MOST_PER_TURN = 200;

const [name, seconds] = process.argv.slice(2);
const info = await LOGGERS[name]();
await new Promise((resolve) => process.send('ready', resolve));

const start = performance.now();
const memoryBefore = process.memoryUsage.rss();
const figures = { logged: 0, stall: 0, growth: 0 };

for (let turn = start; turn - start < seconds * 1000;) {
  const behind = (turn - start) * LINES_PER_MILLISECOND - figures.logged;
  for (let line = 0; line < Math.min(behind, MOST_PER_TURN); line++) {
    info('stress', { n: figures.logged++, pad: PAD });
  }
  await delay(1);
  const now = performance.now();
  figures.stall = Math.max(figures.stall, now - turn);
  figures.growth = Math.max(figures.growth, (process.memoryUsage.rss() - memoryBefore) / 1e6);
  turn = now;
}
process.send(figures, () => process.disconnect());

import test from 'ava';
import { hasLines } from '../../../test/support/lines.js';
import { runProgram } from '../../../test/support/program.js';

test('if the routes cannot be read, the path is hidden, with one notice', async (t) => {
  const { lines, reports } = await runProgram(`
    import { logger } from '@canonlog/hono';
    import { Hono } from 'hono';
    const app = new Hono().use((c, next) => {
      // As a later version might, which keeps the matches somewhere else.
      const shape = Object.getOwnPropertyDescriptors(Object.getPrototypeOf(c.req));
      Object.setPrototypeOf(c.req, Object.create(null, Object.fromEntries(Object.entries(shape))));
      return next();
    });
    app.use(logger()).get('/reset/:token', (c) => c.text('ok'));
    for (const _ of [1, 2]) await app.request('/reset/opensesame');
  `);
  hasLines(t, lines, [{ status: 200 }, { status: 200 }]);
  t.notRegex(JSON.stringify(lines), /opensesame/);
  t.is(reports.length, 1);
  t.regex(reports[0].msg, /^cannot follow hono \d.*, so lines will lack /);
});

import { until } from '../../../test/support/lines.js';
import { stackTest } from '../../../test/support/stacks.js';
import { start } from '../support/runtimes.js';

const test = stackTest(import.meta.url);

for (const runtime of ['bun', 'deno']) {
  test(`${runtime}: stalls and stuck work are reported, with no watchdog and no word of it`, async (t) => {
    const { lines, output } = await start(t, runtime, 'stalls.js');
    const closing = await until(() => lines().find(({ duration_ms }) => duration_ms));
    t.true(closing.blocked_ms >= 350);
    t.is(closing.blocked_by, undefined);
    t.like(
      lines().find(({ msg }) => msg === 'still running'),
      { task: 'waits' },
    );
    t.is(output.stderr, '');
  });
}

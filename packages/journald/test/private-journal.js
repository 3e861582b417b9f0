// Runs a program beside a journald of its own. The machine's journal is never touched: the new
// mount namespace has an empty /run, and it ends with the program.
import { spawn, spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { parseLines } from '../../../test/support/lines.js';
import { ROOT, cleanEnv, finished, scratchFolder } from '../../../test/support/program.js';

const JOURNALD = '/lib/systemd/systemd-journald';

// It is text, not a file, so that nobody can run it without `unshare`.
const SCRIPT = String.raw`
set -e
mount -t tmpfs none /run
mount -t tmpfs none /var/log
[ ! -e /dev/kmsg ] || mount --bind /dev/null /dev/kmsg
mkdir -p /run/systemd/journal /run/systemd/journald.conf.d
printf '[Journal]\nStorage=volatile\nReadKMsg=no\nAudit=\nRateLimitBurst=0\n' \
  >/run/systemd/journald.conf.d/test.conf
${JOURNALD} & pid=$!
trap 'kill $pid 2>/dev/null || true' EXIT
timeout 60 sh -c 'until [ -S /run/systemd/journal/socket ]; do sleep .1; done'
JOURNALD_PID=$pid "$@" || status=$?
if kill -CONT $pid 2>/dev/null; then journalctl --sync; fi
journalctl --quiet -o json --all >"$ENTRIES"
exit $status
`;

const PRELUDE = `
import { execFileSync, spawn } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { configure, flush, log, logfmt, stats } from '@canonlog/core';
import { journald } from '@canonlog/journald';
import { until } from './test/support/lines.js';

const JOURNALD = '${JOURNALD}';
const journaldPid = Number(process.env.JOURNALD_PID);
const use = (options) => configure({ handlers: { default: journald(options) } });
const print = (value) => console.log(JSON.stringify(value));
async function stall() {
  process.kill(journaldPid, 'SIGSTOP');
  await until(() => readFileSync('/proc/' + journaldPid + '/stat', 'utf8').includes(') T '));
}
`;

function obstacle() {
  if (!existsSync(JOURNALD)) return 'systemd is not installed';
  if (!existsSync('/etc/machine-id') || readFileSync('/etc/machine-id').length < 32) {
    return '/etc/machine-id is empty';
  }
  const { status } = spawnSync('unshare', ['-m', '-n', 'true']);
  return status === 0 ? undefined : 'unshare -m -n is refused; it needs root';
}

const reason = obstacle();

/** A test that needs journald. Where there can be none it is skipped, but in CI it fails. */
export function journalTest(title, run) {
  if (!reason) test(title, run);
  else if (process.env.CI) test(title, (t) => t.fail(`no private journald: ${reason}`));
  else test.skip(`${title} (${reason})`, run);
}

/** The program's result, and the entries that did not come from journald itself. */
export async function withJournal(t, source) {
  const ENTRIES = join(scratchFolder(t), 'entries.json');
  const node = [process.execPath, '--input-type=module', '--eval', PRELUDE + source];
  const options = { cwd: ROOT, env: cleanEnv({ ENTRIES }) };
  const result = await finished(
    spawn('unshare', ['-m', '-n', 'sh', '-c', SCRIPT, 'sh', ...node], options),
  );
  t.is(result.code, 0, result.stderr);
  const entries = parseLines(readFileSync(ENTRIES, 'utf8'))
    .filter((entry) => entry._TRANSPORT !== 'driver')
    .map((entry) => Object.fromEntries(Object.entries(entry).filter(([name]) => name[0] !== '_')));
  return { printed: result.lines, reports: result.reports, entries };
}

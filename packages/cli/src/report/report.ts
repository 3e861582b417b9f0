import {
  accessSync,
  closeSync,
  constants,
  existsSync,
  openSync,
  readSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname } from 'node:path';
import { failure, reason, usageFailure } from '../failure.js';
import { createFilter, type FilterOptions } from '../filter.js';
import { nameOf } from '../input/read.js';
import { F } from '../line/line.js';
import { readLog } from '../tally/read-log.js';
import { Tally } from '../tally/tally.js';
import { hasFailed } from '../tally/work.js';
import { counted, print } from '../terminal.js';
import { shown } from '../text/values.js';
import { answerOf } from '../why/answer.js';
import { Culprits } from '../why/culprits.js';
import { FAILED, SLOW } from '../why/question.js';
import { Selection } from '../why/selection.js';
import { Calls } from './calls.js';
import { Examples } from './examples.js';
import { pageOf } from './page.js';

const STDOUT = '-';

export interface ReportOptions extends FilterOptions {
  output?: string;
}

export async function runReport(paths: string[], options: ReportOptions): Promise<void> {
  const output = options.output ?? (process.stdout.isTTY ? 'report.html' : STDOUT);
  if (output !== STDOUT) writing(output, () => checkOutput(output));

  const [failed, slow] = [new Selection(FAILED), new Selection(SLOW)];
  const examples = new Examples();
  const culprits = new Culprits();
  const calls = new Calls();
  const tally = new Tally({
    filter: createFilter(options),
    observers: [failed, slow, culprits, examples, calls],
    part: (line) => line.get(F.service),
    isError: hasFailed,
    latencyOverTime: true,
  });
  await readLog(paths, tally);

  const more = paths.length > 1 ? ` and ${counted(paths.length - 1, 'more file')}` : '';
  const title = basename(nameOf(paths[0]!)) + more;
  const events = tally.events.all();
  const page = pageOf({
    title,
    tally,
    examples,
    calls,
    events,
    failed: answerOf(failed, culprits, events),
    slow: answerOf(slow, culprits, events),
  });
  if (output === STDOUT) return print(page);
  writing(output, () => writeFileSync(output, page));
  return print(`Wrote ${shown(output, Infinity)}\n`);
}

/** Done first, so that a typo does not cost a long read, nor `-o *.log` the first of the logs. */
function checkOutput(path: string): void {
  accessSync(existsSync(path) ? path : dirname(path), constants.W_OK);
  const file = statSync(path, { throwIfNoEntry: false });
  if (file?.isDirectory()) throw usageFailure(`${path} is a directory; name a file in it`);
  if (!file?.isFile() || file.size === 0 || /\.html?$/i.test(path)) return;
  const head = Buffer.alloc(1);
  const descriptor = openSync(path, 'r');
  readSync(descriptor, head);
  closeSync(descriptor);
  if (head.toString() !== '<')
    throw usageFailure(
      `${path} exists and is not a page, so it is left alone. Name another file with -o`,
    );
}

function writing(path: string, work: () => void): void {
  try {
    work();
  } catch (error) {
    throw error instanceof Error && 'syscall' in error
      ? failure(`cannot write ${path}: ${reason(error)}`)
      : error;
  }
}

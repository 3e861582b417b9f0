import { createFilter, type FilterOptions } from '../filter.js';
import { accountOf, notesOf, readLog } from '../tally/read-log.js';
import { Tally } from '../tally/tally.js';
import { counted } from '../terminal.js';
import { layOut, paint, printJson, printSections, section } from '../text/layout.js';
import { callText, duration, errorText, roughPercent, shown, whole } from '../text/values.js';
import { answerOf, type Answer } from './answer.js';
import { Culprits } from './culprits.js';
import { FAILED, SLOW, type Question } from './question.js';
import { Selection } from './selection.js';
import {
  callUseText,
  caveats,
  claimText,
  headline,
  noDifference,
  periodText,
  selectedName,
  tellingDifferences,
} from './wording.js';

const BAR_WIDTH = 10;

export interface WhyOptions extends FilterOptions {
  json?: boolean;
}

export async function runWhy(
  question: Question,
  paths: string[],
  options: WhyOptions,
): Promise<void> {
  const selection = new Selection(question);
  const culprits = new Culprits();
  const tally = new Tally({ filter: createFilter(options), observers: [selection, culprits] });
  // If every request hangs, none has a line of its own.
  await readLog(paths, tally, () => culprits.stuck.size > 0 && tally.lines.filtered === 0);

  const answer = answerOf(selection, culprits, tally.events.all());
  const account = accountOf(tally);
  if (options.json) return printJson({ ...answer, ...account });
  // The headline has the count, so its note is needed only to say that it is an estimate.
  const notes = notesOf(account).slice(account.sampled ? 0 : 1);
  if (question === FAILED && answer.of === 'request') notes.push(...failedTasks(tally));
  if (question === SLOW && account.untimed > 0 && account.untimed === account.lines.requests)
    return printSections([[paint('bold', 'The log cannot tell which requests were slow.')], notes]);
  return printSections([...toSections(answer), [...notes, ...caveats(answer)]]);
}

/** A worker's log may have health checks, and "none failed" would then be half the truth. */
function failedTasks({ tasks }: Tally): string[] {
  const [worst] = tasks.all.toSorted((a, b) => b.errors - a.errors);
  if (!worst?.errors) return [];
  const count = tasks.byTime().reduce((sum, group) => sum + group.errors, 0);
  return [
    `${counted(count, 'task')} failed as well, most often ${shown(worst.key[0]!)}. Ask about one with --where task=NAME.`,
  ];
}

function toSections(answer: Answer): string[][] {
  const { errors = [], routes = [], time = [], calls = [] } = answer;
  return [
    answer.causes.map(({ text }) => paint('bold', text)),
    answer.selected + answer.others > 0 ? [paint('bold', headline(answer))] : [],
    differences(answer),
    [noDifference(answer), periodText(answer)].filter((text) => text !== undefined),
    layOut(errors, [
      { title: 'SHARE', right: true, cell: (error) => roughPercent(error.share) },
      { title: 'ERROR', cell: (error) => errorText(error) },
    ]),
    section(
      'Where the time went, on average',
      layOut(time.length > 1 ? time : [], [
        { title: 'PART', cell: ({ field }) => shown(field) },
        { title: 'SLOW', right: true, cell: (part) => duration(part.selected_ms) },
        { title: 'OTHERS', right: true, cell: (part) => duration(part.others_ms) },
        { title: '', cell: (part) => bar(part.selected_ms / time[0]!.selected_ms) },
      ]),
    ),
    section(
      'Calls that grew',
      layOut(calls, [
        { title: 'CALL', cell: ({ name }) => callText(name) },
        { title: 'SLOW', cell: (call) => callUseText(call.selected) },
        { title: 'OTHERS', cell: (call) => callUseText(call.others) },
      ]),
    ),
    section(
      'Most time lost',
      layOut(routes, [
        { title: answer.of === 'task' ? 'TASK' : 'ROUTE', cell: ({ name }) => shown(name) },
        { title: 'SLOW', right: true, cell: ({ count }) => whole(count) },
        { title: 'FROM', right: true, cell: (route) => duration(route.slow_from_ms) },
        { title: 'P50', right: true, cell: ({ p50 }) => duration(p50) },
      ]),
    ),
  ];
}

function differences(answer: Answer): string[] {
  return tellingDifferences(answer).map(
    (one) =>
      `${paint('red', bar(one.selected_share))} ${paint('dim', bar(one.others_share))}  ${claimText(one)}: ` +
      `${roughPercent(one.selected_share)} of ${selectedName(answer)}, ${roughPercent(one.others_share)} of the others`,
  );
}

function bar(share: number): string {
  const filled = Math.round(Math.min(1, share) * BAR_WIDTH);
  return '█'.repeat(filled).padEnd(BAR_WIDTH, '·');
}

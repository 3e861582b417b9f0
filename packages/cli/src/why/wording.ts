// The sentences of an answer, for the terminal and the report alike.
import { counted } from '../terminal.js';
import {
  decimal,
  duration,
  localTime,
  percent,
  roughPercent,
  shown,
  whole,
} from '../text/values.js';
import type { Answer } from './answer.js';
import type { Claim } from './candidates.js';
import { MAX_FIELDS } from './columns.js';
import { isMeasurement } from './question.js';
import type { CallUse } from './time-spent.js';

export function headline({ question, of, selected, others, estimated }: Answer): string {
  const all = counted(selected + others, of);
  const part =
    selected === 0
      ? `None of ${all}`
      : `${whole(selected)} of ${all} (${percent(selected / (selected + others))})`;
  if (question === 'failed') return `${part} failed.`;
  if (question !== 'slow') return `${part} met ${shown(question)}.`;
  return `${estimated && selected > 0 ? 'About ' : ''}${part} were slow for their ${of === 'task' ? 'name' : 'route'}.`;
}

/** What the selected ones are called in "93% of failed". */
export function selectedName({ question }: Answer): string {
  return question === 'failed' || question === 'slow' ? question : 'these';
}

/** Once a cause is named, what the requests cost only says the same again. */
export function tellingDifferences({ causes, differences }: Answer): Answer['differences'] {
  const isExplained = causes.some((cause) => cause.selected_share !== null);
  return differences.filter(({ field }) => !(isExplained && isMeasurement(field)));
}

/** Why there is no difference to show, if there is none and something was selected. */
export function noDifference({
  causes,
  differences,
  selected,
  others,
  of,
}: Answer): string | undefined {
  if (causes.length > 0 || differences.length > 0 || selected === 0) return undefined;
  if (others === 0) return `Nothing stands out: there are no other ${of}s to compare them with.`;
  const few = Math.min(selected, others) < 10 ? ` With so few ${of}s, little can.` : '';
  return `Nothing stands out: no field tells them from the others beyond chance.${few}`;
}

export function claimText({ among, ...claim }: Claim & { among?: Claim }): string {
  if (among) return `${claimText(claim)}, within ${claimText(among)}`;
  const { field, operator, value, to } = claim;
  const name = shown(field, 50);
  if (operator === 'present' || operator === 'absent') return `${name} is ${operator}`;
  const text = value === null ? 'null' : value === '' ? '""' : shown(value, 50);
  if (operator === 'between') return `${name} from ${text} to ${to}`;
  return operator === 'has' ? `${name} has ${text}` : `${name}${operator}${text}`;
}

export function periodText(answer: Answer): string | undefined {
  if (!answer.period) return undefined;
  const { from, to, selected_share: selected, others_share: others } = answer.period;
  const [start, end] = [localTime(from), localTime(to)];
  const until = start.slice(0, 10) === end.slice(0, 10) ? end.slice(11) : end;
  return `From ${start} to ${until}: ${roughPercent(selected)} of ${selectedName(answer)}, ${roughPercent(others)} of the others.`;
}

export function callUseText(use: CallUse | null): string {
  if (!use) return 'not listed';
  return `${decimal(use.count)}× in ${duration(use.ms)}${use.share < 0.995 ? `, on ${roughPercent(use.share)}` : ''}`;
}

export function caveats({ estimated, fields_pruned: pruned }: Answer): string[] {
  return [
    estimated && 'Shares are estimated from a sample of the lines.',
    pruned && `Only the ${MAX_FIELDS} most common fields were looked at.`,
  ].filter((note) => note !== false);
}

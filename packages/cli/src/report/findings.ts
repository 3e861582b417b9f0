import { callText, duration, errorText, roughPercent, shown } from '../text/values.js';
import type { Answer } from '../why/answer.js';
import {
  callUseText,
  caveats,
  claimText,
  headline,
  noDifference,
  periodText,
  selectedName,
  tellingDifferences,
} from '../why/wording.js';
import { h, meter, table, type Html } from './html.js';

/** An answer of `why`, as a card. */
export function findings(title: string, answer: Answer, causes = answer.causes): Html {
  const { errors = [], time = [], calls = [] } = answer;
  const claims = tellingDifferences(answer).map(
    (one) => h`<li><code>${claimText(one)}</code>
<div>${meter(one.selected_share, 'bad')} ${roughPercent(one.selected_share)} of ${selectedName(answer)}</div>
<div class="dim">${meter(one.others_share, 'rest')} ${roughPercent(one.others_share)} of the others</div></li>`,
  );
  const sentences = [noDifference(answer), periodText(answer)].filter((text) => text !== undefined);
  return h`<article class="card"><h3>${title}</h3>${causes.map(({ text }) => h`<p class="cause">${text}</p>`)}<p>${headline(answer)}</p>
<ul class="claims">${claims}</ul>${sentences.map((text) => h`<p>${text}</p>`)}
${table(errors, [
  { title: 'Error', cell: (error) => errorText(error, 120) },
  { title: 'Share', cell: (error) => roughPercent(error.share), number: (error) => error.share },
])}
${table(time.length > 1 ? time : [], [
  { title: 'Time, on average', cell: ({ field }) => h`<code>${shown(field)}</code>` },
  { title: 'Slow', cell: (part) => duration(part.selected_ms), number: (part) => part.selected_ms },
  { title: 'Others', cell: (part) => duration(part.others_ms), number: (part) => part.others_ms },
])}
${table(calls, [
  { title: 'Calls that grew', cell: ({ name }) => h`<code>${callText(name, 200)}</code>` },
  { title: 'Slow', cell: (call) => callUseText(call.selected), number: (call) => call.selected.ms },
  {
    title: 'Others',
    cell: (call) => callUseText(call.others),
    number: (call) => call.others?.ms ?? 0,
  },
])}
${caveats(answer).map((text) => h`<p class="dim">${text}</p>`)}</article>`;
}

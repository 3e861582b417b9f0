// The lines of single requests, as the report shows them.
import { pretty } from '@canonlog/core';
import type { Entry } from '../line/entry.js';
import type { Group } from '../tally/groups.js';
import { cut } from '../tally/label.js';
import { counted } from '../terminal.js';
import { entryText } from '../text/entry-text.js';
import { errorText, localTime, shown, whole } from '../text/values.js';
import { MAX_OMITTED, type Examples, type Story } from './examples.js';
import { h, type Content, type Html } from './html.js';

const MAX_ERRORS = 20;
/** In characters, for the lines before an example's closing line, and for that line. */
const MAX_STORY = 3000;

export function errorList({ errors }: Examples): Content {
  const all = errors.top().sort((a, b) => Number(b.erred) - Number(a.erred));
  if (all.length === 0) return undefined;
  const items = all.slice(0, MAX_ERRORS).map((error, index) => {
    const seen = Number.isNaN(error.first)
      ? ''
      : `Seen from ${localTime(error.first)} to ${localTime(error.last)}. `;
    return h`<details${index === 0 && h` open`}><summary><b class="${error.erred ? 'alarm' : 'dim'}">${whole(error.count)}×</b> ${errorText(error, 200)}</summary>
<p class="dim">${seen}An example, from ${shown(error.where, 100)}${omission(error)}:</p><pre>${storyText(error)}</pre></details>`;
  });
  return [
    items,
    all.length > MAX_ERRORS && h`<p class="dim">These are the ${MAX_ERRORS} most frequent.</p>`,
    errors.pruned &&
      h`<p class="dim">With so many kinds of error, their counts may be too low.</p>`,
  ];
}

/** Returns a function that gives what a row opens to, for as long as that fits in `room` bytes. */
export function closerLooks({ byGroup }: Examples, room: number): (group: Group) => Html {
  const list = (heading: string, stories: Story[]): Content =>
    stories.length > 0 && [
      h`<h3>${heading}</h3>`,
      stories.map(
        (story) =>
          h`<pre>${storyText(story)}</pre>${story.omitted > 0 && h`<p class="dim">Shown${omission(story)}.</p>`}`,
      ),
    ];
  return (group) => {
    const { slowest = [], failed = [] } = byGroup.get(group) ?? {};
    const look = room > 0 ? h`${list('Failed', failed)}${list('Slowest', slowest)}` : h``;
    const size = Buffer.byteLength(look.markup);
    if (size === 0 || size > room)
      return h`<p class="dim">No examples were kept. Narrow the report with --where.</p>`;
    room -= size;
    return look;
  };
}

function omission({ omitted }: Story): string {
  if (omitted === 0) return '';
  return `, without ${counted(omitted, 'line')}${omitted >= MAX_OMITTED ? ' or more' : ''}`;
}

function storyText({ lines }: Story): string {
  const format = pretty({ colors: false });
  const texts = lines.map((json) => {
    const entry = JSON.parse(json) as Entry;
    return entryText(entry, Date.parse(entry.time ?? ''), format);
  });
  const closing = cut(texts.pop() ?? '', MAX_STORY);
  const room = Math.floor(MAX_STORY / texts.length);
  const fits = texts.join('\n').length <= MAX_STORY;
  return [...texts.map((text) => (fits ? text : cut(text, room))), closing].join('\n');
}

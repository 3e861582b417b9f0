// The pages for looking things up must have everything that a user can meet.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { ROOT, workspaces } from '../scripts/workspaces.js';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const matches = (text, pattern) => [...text.matchAll(pattern)].map((match) => match.at(-1));

const api = readdirSync(join(ROOT, 'api'))
  .map((name) => read(`api/${name}`))
  .join('\n');
const reference = read('docs/reference.md');
const named = new Set(matches(reference, /`([^`]+)`/g));
const unnamed = (names) => [...new Set(names)].filter((name) => !named.has(name));

function membersOf(interfaces) {
  const bodies = matches(
    api,
    new RegExp(`interface (?:${interfaces})\\b.*\\{\\n([^]*?)\\n\\}`, 'g'),
  );
  return matches(bodies.join('\n'), /^ {2}(?:readonly )?(\w+)[?:(<]/gm);
}

test('the reference has every export of the API report, and no other', (t) => {
  const exported = matches(api, /^export (?:abstract )?\w+ (\w+)/gm);
  t.deepEqual(unnamed(exported), []);

  const section = reference.split('## Exports')[1].split('\n## ')[0];
  const listed = matches(section.replaceAll(/^\| `[^|]*/gm, ''), /`(\w+)`/g);
  t.true(listed.includes('configure'));
  t.deepEqual(
    listed.filter((name) => !exported.includes(name)),
    [],
  );
});

test('the reference has every option, and every method of log', (t) => {
  const members = membersOf('\\w*Options|Settings|Limits|Rule|Logger');
  for (const name of ['debugOnError', 'watchdog', 'setBindings']) t.true(members.includes(name));
  t.deepEqual(unnamed(members), []);
});

test("the reference has every field of the golden lines, but for the application's own", (t) => {
  const own = ['service', 'plan', 'sku', '_status', 'rows', 'to', 'id', 'region'];
  const fields = matches(read('test/requests/golden.txt'), /^[^{]*(\{.*\})$/gm).flatMap((line) =>
    Object.keys(JSON.parse(line)),
  );
  t.true(fields.includes('duration_ms'));
  t.deepEqual(unnamed(fields), own);
});

test('troubleshooting has every notice whose text stands in its call', (t) => {
  const sources = workspaces.flatMap(({ name }) =>
    readdirSync(join(ROOT, `packages/${name}/src`), { recursive: true, encoding: 'utf8' })
      .filter((file) => file.endsWith('.ts'))
      .map((file) => read(`packages/${name}/src/${file}`)),
  );
  const call = /\b(?:report(?:Once)?\(|reportLimited\([^,;]*,)\s*(['"`])(.*?)\1/g;
  // A message that is all variables has its words elsewhere.
  const notices = matches(sources.join('\n'), call).filter((text) => /[a-z]+ [a-z]+/.test(text));
  t.true(notices.length > 30);

  const explained = matches(read('docs/troubleshooting.md').split('## Notices')[1], /`([^`]+)`/g)
    .filter((text) => /\w \w|… \w/.test(text))
    .map((text) => text.split('…').map((part) => part.trim()));
  t.deepEqual(
    notices.filter(
      (text) => !explained.some((parts) => parts.every((part) => text.includes(part))),
    ),
    [],
  );
});

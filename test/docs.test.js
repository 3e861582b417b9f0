import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import test from 'ava';
import { ROOT } from '../scripts/workspaces.js';
import { typeErrors } from './support/examples.js';
import { manualPages, parsePage, readPage } from './support/markdown.js';

const pages = manualPages().map(readPage);

// It goes through the same checks as the manual, to show that they find what they should.
const faulty = parsePage(
  'docs/faulty.md',
  `# Faults, in \`code\`

[fine](#faults-in-code), [fine](../LICENSE), [fine](https://example.com/none.md)

[no page](none.md), [no heading](install.md#none)

\`\`\`ts
import { log } from 'canonlog';
declare module 'canonlog' { interface Metadata { tier: 'gold' } }
log.metadata({ tier: 'gold' });
log.metadata({ tier: 'tin' });
\`\`\`

- An example is not held to another's augmentation, and does not see its names.

  \`\`\`ts
  import { Controller, Get } from '@nestjs/common';
  import { log } from 'canonlog';
  @Controller() class Home { @Get() show() { log.metadata({ tier: 'tin' }); } }
  \`\`\`

\`\`\`ts
new Home();
\`\`\`
`,
);

function brokenLinks(page) {
  const isBroken = ({ target }) => {
    const [file, anchor] = target.split('#').map(decodeURIComponent);
    const path = file ? join(dirname(page.path), file) : page.path;
    if (file && !existsSync(join(ROOT, path))) return true;
    return (
      anchor && path.endsWith('.md') && !(file ? readPage(path) : page).anchors.includes(anchor)
    );
  };
  return page.links
    .filter(({ target }) => !/^[a-z]+:/.test(target))
    .filter(isBroken)
    .map(({ line, target }) => `${page.path}:${line}: ${target}`);
}

test('every TypeScript example compiles as a module of its own', async (t) => {
  t.true(pages.some(({ examples }) => examples.length > 0));
  const errors = await typeErrors([...pages, faulty]);
  const planted = errors.filter((error) => error.startsWith(faulty.path));
  t.deepEqual(
    errors.filter((error) => !planted.includes(error)),
    [],
  );
  t.deepEqual(planted.map((error) => error.split(': ')[0]).sort(), [
    'docs/faulty.md:11',
    'docs/faulty.md:23',
  ]);
});

test("a package's README, which is published alone, names pages and does not link to them", (t) => {
  for (const { path, links } of pages.filter((page) => page.path.startsWith('packages/'))) {
    const named = readFileSync(join(ROOT, path), 'utf8').match(/docs\/[\w/-]+\.md/g) ?? [];
    const missing = named.filter((page) => !existsSync(join(ROOT, page)));
    t.deepEqual([...missing, ...links.filter(({ target }) => target.startsWith('..'))], [], path);
  }
});

test('every relative link leads to a file, and to a heading if it names one', (t) => {
  t.deepEqual(pages.flatMap(brokenLinks), []);
  t.deepEqual(brokenLinks(faulty), [
    'docs/faulty.md:5: none.md',
    'docs/faulty.md:5: install.md#none',
  ]);
});

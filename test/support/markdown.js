import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import GithubSlugger from 'github-slugger';
import MarkdownIt from 'markdown-it';
import { ROOT, workspaces } from '../../scripts/workspaces.js';

/** The README, the manual and the packages' own READMEs, as paths from the root. */
export function manualPages() {
  return [
    'README.md',
    'llms.txt',
    ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`),
    ...workspaces.map(({ name }) => `packages/${name}/README.md`),
  ].filter((path) => /\.(md|txt)$/.test(path));
}

export function readPage(path) {
  return parsePage(path, readFileSync(join(ROOT, path), 'utf8'));
}

/** A page's TypeScript examples, links and anchors. An example's `line` is its opening fence. */
export function parsePage(path, text) {
  const page = { path, examples: [], links: [], anchors: [] };
  const slugger = new GithubSlugger();
  let line = 1;
  let previous;
  for (const token of new MarkdownIt({ html: true }).parse(text, {})) {
    // A table's cells have no position of their own, and take their row's.
    if (token.map) line = token.map[0] + 1;
    if (token.type === 'fence' && /^(ts|typescript)\b/.test(token.info)) {
      page.examples.push({ line, code: token.content });
    }
    if (previous?.type === 'heading_open') {
      page.anchors.push(slugger.slug(token.children.map(({ content }) => content).join('')));
    }
    for (const child of token.children ?? []) {
      const target = child.attrGet('href') ?? child.attrGet('src');
      if (target !== null) page.links.push({ line, target });
    }
    previous = token;
  }
  return page;
}

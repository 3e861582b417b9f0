// Makes the README's two pictures from a run of the demo. It needs a build, and Chromium on the PATH.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ROOT } from './workspaces.js';

const IMAGES = join(ROOT, 'docs/images');
const COMMAND = join(ROOT, 'dist/cli/esm/main.js');
const COLUMNS = 124;
const COLORS = {
  2: '#8b949e',
  31: '#ff7b72',
  32: '#56d364',
  33: '#e3b341',
  34: '#79c0ff',
  35: '#d2a8ff',
  36: '#56d4dd',
  90: '#8b949e',
};

function node(args, { env, ...options } = {}) {
  return execFileSync(process.execPath, args, {
    env: { ...process.env, ...env },
    ...options,
    encoding: 'utf8',
  });
}

/** One row of a terminal, cut at its right edge. */
function row(line, index) {
  let room = COLUMNS;
  let color;
  const spans = line.split('\u001b').map((piece) => {
    const [, codes, text] = /^(?:\[([\d;]*)m)?(.*)/.exec(piece);
    if (codes !== undefined) color = COLORS[codes.split(';').find((code) => code in COLORS)];
    if (room < 0) return '';
    const shown = text.length > room ? `${text.slice(0, room)}…` : text;
    room -= text.length;
    const escaped = shown.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
    return escaped && `<tspan fill="${color ?? '#e6edf3'}">${escaped}</tspan>`;
  });
  return `<text x="14" y="${26 + index * 19}" xml:space="preserve">${spans.join('')}</text>`;
}

function terminal(log) {
  const telling = log.split('\n').filter((text) => {
    const line = JSON.parse(text || '{}');
    return line.status >= 500 || line.blocked_ms || line.blocking_ms;
  });
  const input = telling.join('\n');
  const lines = node([COMMAND, 'pretty'], { input, env: { FORCE_COLOR: '1' } })
    .trimEnd()
    .split('\n');
  const [width, height] = [Math.ceil(COLUMNS * 7.83) + 36, lines.length * 19 + 22];
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" font-family="Menlo, Consolas, 'DejaVu Sans Mono', monospace" font-size="13">
<rect width="100%" height="100%" rx="8" fill="#0d1117"/>
${lines.map(row).join('\n')}
</svg>
`;
}

function photograph(page, picture, folder) {
  const flags = [
    '--headless',
    // Chromium refuses its sandbox to root.
    ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
    '--disable-background-networking',
    '--disable-component-update',
    '--host-resolver-rules=MAP * ~NOTFOUND',
    '--hide-scrollbars',
    '--window-size=1240,900',
    `--user-data-dir=${join(folder, 'profile')}`,
    `--screenshot=${picture}`,
  ];
  execFileSync('chromium', [...flags, pathToFileURL(page).href], { stdio: 'pipe' });
}

const folder = mkdtempSync(join(tmpdir(), 'canonlog-pictures-'));
try {
  // The pictures show paths from the project's root, wherever it is checked out.
  const log = node([join(ROOT, 'examples/shop/demo.js')], { env: { LOG_FORMAT: 'json' } })
    .replaceAll(pathToFileURL(join(ROOT, '/')).href, '')
    .replaceAll(join(ROOT, '/'), '');
  mkdirSync(IMAGES, { recursive: true });
  writeFileSync(join(IMAGES, 'terminal.svg'), terminal(log));
  const page = join(folder, 'report.html');
  writeFileSync(join(folder, 'shop.log'), log);
  node([COMMAND, 'report', 'shop.log', '-o', page], { cwd: folder });
  photograph(page, join(IMAGES, 'report.png'), folder);
} finally {
  rmSync(folder, { recursive: true, force: true });
}

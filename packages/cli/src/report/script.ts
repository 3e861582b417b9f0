/** Runs in the page, after uPlot. It draws the charts, and sorts, opens and searches the tables. It never makes markup of text. */
export const SCRIPT = String.raw`
const series = JSON.parse(document.getElementById('series').textContent);
const color = (name) => () => getComputedStyle(document.body).getPropertyValue('--' + name);
const count = (value) => value.toLocaleString('en-US');
const time = (ms) => (ms < 1000 ? +ms.toPrecision(3) + 'ms' : +(ms / 1000).toPrecision(3) + 's');

const CHARTS = {
  traffic: { text: count, bars: true, lines: { requests: 'main' } },
  errors: { text: count, bars: true, lines: { failures: 'bad' } },
  latency: { text: time, lines: { p50: 'main', p95: 'http', p99: 'rest' } },
};

const STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, ...[1, 2, 3, 6, 12, 24, 48, 168, 720, 2160, 8760, 87600].map((hours) => hours * 3600)];
const MARKS = { crash: 'bad', restart: 'http', deployment: 'cache' };

// The axes are in the zone of the page's other times, wherever it is read.
const zoned = (seconds) => uPlot.tzDate(new Date(seconds * 1000), series.zone);
const day = (date) => date.toLocaleDateString('en-US', { month: 'short', day: 'numeric' });
const clock = (date, step) => date.toTimeString().slice(0, step < 60 ? 8 : 5);

/** The first tick of each day has the date under it. */
function timeLabels(ticks, step) {
  const dates = ticks.map(zoned);
  return dates.map((date, at) => {
    if (step >= 86400) return day(date);
    return clock(date, step) + (at > 0 && day(dates[at - 1]) === day(date) ? '' : '\n' + day(date));
  });
}

function drawMarks(chart) {
  const { ctx, bbox } = chart;
  ctx.save();
  ctx.setLineDash([5 * devicePixelRatio, 3 * devicePixelRatio]);
  ctx.lineWidth = 1.5 * devicePixelRatio;
  for (const [kind, at] of series.marks) {
    const x = chart.valToPos(at, 'x', true);
    if (at === null || x < bbox.left || x > bbox.left + bbox.width) continue;
    ctx.strokeStyle = color(MARKS[kind])();
    ctx.stroke(new Path2D('M' + x + ' ' + bbox.top + 'v' + bbox.height));
  }
  ctx.restore();
}

for (const box of document.querySelectorAll('[data-chart]')) {
  const { text, bars, lines } = CHARTS[box.dataset.chart];
  const axis = { stroke: color('dim'), grid: { stroke: color('line'), width: 1 }, ticks: { show: false } };
  const size = () => ({ width: box.clientWidth, height: 200 });
  const options = {
    ...size(),
    tzDate: zoned,
    padding: [8, 26, 0, 0],
    hooks: { draw: [drawMarks] },
    cursor: { sync: { key: 'time' }, y: false },
    scales: {
      x: { range: (_, min, max) => [min, max + series.step] },
      y: { range: (_, min, max) => [0, max > 0 ? max * 1.08 : 1] },
    },
    axes: [
      { ...axis, size: 42, space: 62, incrs: STEPS, values: (_, ticks, index, space, step) => timeLabels(ticks, step) },
      { ...axis, size: 58, values: (_, ticks) => ticks.map((at) => (bars && at % 1 ? '' : text(at))) },
    ],
    series: [
      { label: ' ', value: (_, at) => (at == null ? '' : day(zoned(at)) + ' ' + clock(zoned(at), series.step)) },
      ...Object.entries(lines).map(([label, name]) => ({
        label,
        stroke: color(name),
        width: bars ? 0 : 1.5,
        value: (_, value) => (value == null ? '' : text(value)),
        ...(bars && { fill: () => color(name)() + '99', paths: uPlot.paths.bars({ size: [0.85, 40], align: 1 }), points: { show: false } }),
      })),
    ],
  };
  const chart = new uPlot(options, [series.time, ...Object.keys(lines).map((name) => series[name])], box);
  addEventListener('resize', () => chart.setSize(size()));
  matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => chart.redraw(false));
}

for (const head of document.querySelectorAll('thead th')) {
  head.addEventListener('click', () => {
    const isNumber = head.classList.contains('n');
    const descending = head.ariaSort ? head.ariaSort === 'ascending' : isNumber;
    for (const other of head.parentNode.children) other.ariaSort = null;
    head.ariaSort = descending ? 'descending' : 'ascending';
    const table = head.closest('table');
    const sorted = [...table.tBodies].sort((one, other) => {
      const [a, b] = (descending ? [other, one] : [one, other]).map((body) => body.rows[0].cells[head.cellIndex]);
      return isNumber ? a.dataset.n - b.dataset.n : a.textContent.localeCompare(b.textContent);
    });
    table.append(...sorted);
  });
  // On a narrow screen a row wraps, and each cell shows its column's name.
  for (const body of head.closest('table').tBodies) body.rows[0].cells[head.cellIndex].dataset.title = head.textContent;
}

function setOpen(body, isOpen) {
  body.querySelector('button').ariaExpanded = isOpen;
  body.rows[1]?.remove();
  if (!isOpen) return;
  const cell = body.insertRow().insertCell();
  Object.assign(cell, { className: 'more', colSpan: body.rows[0].cells.length });
  cell.append(body.querySelector('template').content.cloneNode(true));
}

for (const { parentNode: body } of document.querySelectorAll('tbody template')) {
  body.rows[0].addEventListener('click', () => setOpen(body, body.rows.length === 1));
}

document.querySelector('[type=search]').addEventListener('input', ({ target }) => {
  const wanted = target.value.trim().toLowerCase();
  const has = (node) => node?.textContent.toLowerCase().includes(wanted) ?? false;
  const items = [...document.querySelectorAll('#searched :is(tbody, details)')];
  for (const item of items) {
    const lines = item.querySelector('template')?.content;
    const isInHead = has(item.firstElementChild);
    item.hidden = !isInHead && !has(lines ?? item);
    if (lines) setOpen(item, !isInHead && !item.hidden);
    else if (item.matches('details')) item.open = !isInHead;
  }
  for (const section of document.querySelectorAll('#searched section'))
    section.hidden = !section.querySelector(':is(tbody, details):not([hidden])');
  const found = items.filter((item) => !item.hidden).length;
  document.getElementById('found').textContent = wanted && found + ' of ' + items.length + ' rows match. Only the lines on this page are searched.';
});
`;

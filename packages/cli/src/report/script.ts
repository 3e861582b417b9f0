/** Runs in the page, after uPlot. It draws the charts and sorts the tables, and sees only numbers. */
export const SCRIPT = String.raw`
const series = JSON.parse(document.getElementById('series').textContent);
const color = (name) => () => getComputedStyle(document.body).getPropertyValue('--' + name);
const count = (value) => value.toLocaleString('en-US');
const time = (ms) => (ms < 1000 ? +ms.toPrecision(3) + 'ms' : +(ms / 1000).toPrecision(3) + 's');

const CHARTS = {
  traffic: { text: count, bars: true, lines: { requests: 'main' } },
  errors: { text: count, bars: true, lines: { errors: 'bad' } },
  latency: { text: time, lines: { p50: 'main', p95: 'http', p99: 'rest' } },
};

function clock(seconds, step) {
  const date = new Date(seconds * 1000);
  const day = date.toLocaleDateString('en-US', { month: 'short', day: 'numeric' });
  const hour = date.toTimeString().slice(0, step < 60 ? 8 : 5);
  return step === 0 ? day + ' ' + hour : step >= 86400 || hour === '00:00' ? day : hour;
}

for (const box of document.querySelectorAll('[data-chart]')) {
  const { text, bars, lines } = CHARTS[box.dataset.chart];
  const axis = { stroke: color('dim'), grid: { stroke: color('line'), width: 1 }, ticks: { show: false } };
  const size = () => ({ width: box.clientWidth, height: 190 });
  const options = {
    ...size(),
    cursor: { sync: { key: 'time' }, y: false },
    scales: {
      x: { range: (_, min, max) => [min - series.step / 2, max + series.step / 2] },
      y: { range: (_, min, max) => [0, max > 0 ? max * 1.08 : 1] },
    },
    axes: [
      { ...axis, size: 28, space: 56, values: (_, ticks, index, space, step) => ticks.map((at) => clock(at, step)) },
      { ...axis, size: 58, values: (_, ticks) => ticks.map((at) => (bars && at % 1 ? '' : text(at))) },
    ],
    series: [
      { label: ' ', value: (_, at) => (at == null ? '' : clock(at, 0)) },
      ...Object.entries(lines).map(([label, name]) => ({
        label,
        stroke: color(name),
        width: bars ? 0 : 1.5,
        value: (_, value) => (value == null ? '' : text(value)),
        ...(bars && { fill: color(name), paths: uPlot.paths.bars({ size: [0.85, 40] }), points: { show: false } }),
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
    const body = head.closest('table').tBodies[0];
    const rows = [...body.rows].sort((one, other) => {
      const [a, b] = (descending ? [other, one] : [one, other]).map((row) => row.cells[head.cellIndex]);
      return isNumber ? a.dataset.n - b.dataset.n : a.textContent.localeCompare(b.textContent);
    });
    body.append(...rows);
  });
}
`;

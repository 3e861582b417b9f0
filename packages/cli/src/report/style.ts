export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f6f7f9; --card: #fff; --text: #1b1f27; --dim: #5d6675; --line: #e1e4ea;
  --main: #2563c9; --bad: #c62f3b; --cache: #128268; --http: #b26a00; --rest: #9aa3b2; --wait: #8a4fd1;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #12151b; --card: #1b2029; --text: #e4e8ef; --dim: #9ba5b6; --line: #2f3744;
    --main: #6ea8ff; --bad: #ff7b84; --cache: #45c7a5; --http: #f0b04f; --rest: #6b7688; --wait: #c39bff;
  }
}
* { box-sizing: border-box }
body { margin: 0 auto; padding: 24px; max-width: 1240px; background: var(--page); color: var(--text); font: 14px/1.5 system-ui, sans-serif }
h1 { margin: 0; font-size: 22px; overflow-wrap: anywhere }
h2 { margin: 28px 0 10px; font-size: 17px }
h3 { margin: 0 0 6px; font-size: 14px }
p { margin: 6px 0; overflow-wrap: anywhere }
code, pre { font: 12.5px/1.5 ui-monospace, Menlo, Consolas, monospace; overflow-wrap: anywhere }
pre { margin: 6px 0; padding: 10px; background: var(--page); border-radius: 6px; white-space: pre-wrap }
.dim { color: var(--dim) }
.alarm { color: var(--bad) }
.card { min-width: 0; padding: 14px 16px; background: var(--card); border: 1px solid var(--line); border-radius: 8px }
.grid { display: grid; gap: 12px; margin-top: 12px; grid-template-columns: repeat(auto-fit, minmax(min(100%, 340px), 1fr)) }
.totals { grid-template-columns: repeat(auto-fit, minmax(130px, 1fr)) }
.totals b { display: block; font-size: 22px }
.scroll { overflow-x: auto }
.scroll + .scroll, p + .scroll { margin-top: 10px }
table { width: 100%; border-collapse: collapse }
th, td { padding: 5px 8px; text-align: left }
td { border-top: 1px solid var(--line) }
td:first-child { min-width: 180px }
.n { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums }
td button { padding: 0; border: 0; background: none; color: inherit; font: inherit; text-align: left; cursor: pointer }
td button::before { content: '▸ '; color: var(--dim) }
td button[aria-expanded=true]::before { content: '▾ ' }
td.more { padding: 4px 8px 12px; border: 0 }
td.more h3, .scroll ~ h3 { margin-top: 10px }
th button { padding: 0; border: 0; background: none; color: var(--dim); font: inherit; font-size: 12px; cursor: pointer }
th[aria-sort] button { color: var(--text) }
th[aria-sort=descending] button::after { content: ' ↓' }
th[aria-sort=ascending] button::after { content: ' ↑' }
.meter { display: inline-flex; width: 130px; height: 9px; background: var(--line); border-radius: 3px; overflow: hidden }
.histogram { display: inline-flex; align-items: end; gap: 1px; height: 22px; vertical-align: middle }
.histogram i { width: 8px; height: 1px; background: var(--rest) }
.histogram i[title], i.db { background: var(--main) }
i.db_wait { background: var(--wait) }
i.bad, i.blocked, i.crash { background: var(--bad) }
i.cache, i.deployment { background: var(--cache) }
i.http, i.restart { background: var(--http) }
i.rest { background: var(--rest) }
.legend { text-align: right; color: var(--dim); font-size: 12px }
.legend i { display: inline-block; width: 9px; height: 9px; margin: 0 5px 0 14px; border-radius: 2px }
.legend i.rest { background: var(--line) }
.legend span { white-space: nowrap }
.marks { display: flex; flex-wrap: wrap; gap: 2px 20px; margin: 10px 0 0; padding: 0; list-style: none; overflow-wrap: anywhere }
.marks i { display: inline-block; width: 3px; height: 12px; margin-right: 6px }
.cause { padding-left: 10px; border-left: 3px solid var(--bad); font-weight: 600 }
input { width: 100%; margin-top: 28px; padding: 8px 12px; border: 1px solid var(--rest); border-radius: 8px; background: var(--card); color: inherit; font: inherit }
[hidden] { display: none !important }
.claims { margin: 0; padding: 0; list-style: none }
.claims li { margin: 10px 0 }
.claims code { font-weight: 700 }
details + details { border-top: 1px solid var(--line) }
summary { padding: 6px 0; cursor: pointer; overflow-wrap: anywhere }
footer { margin-top: 24px; color: var(--dim) }
.uplot { font: inherit }
.u-legend { width: auto; font-size: 12px; text-align: left }
.u-legend td, .u-legend td:first-child { border: 0; min-width: 0 }
.u-legend th { font-weight: 400 }
.u-legend th::after { display: none !important }
.u-select { background: #8883 }
@media (max-width: 900px) {
  body { padding: 12px }
  .card { padding: 12px }
  .totals { grid-template-columns: repeat(auto-fit, minmax(100px, 1fr)) }
  td:first-child { min-width: 0; overflow-wrap: anywhere }
  .n { white-space: normal }
  .wide, .wide thead, .wide tbody { display: block }
  .wide tbody { padding: 6px 0; border-top: 1px solid var(--line) }
  .wide tr { display: flex; flex-wrap: wrap; gap: 2px 14px }
  .wide th, .wide td { padding: 2px 0; border: 0; text-align: left }
  .wide td:first-child { width: 100% }
  .wide td:empty { display: none }
  .wide td + td::before { content: attr(data-title); display: block; color: var(--dim); font-size: 11px }
}
`;

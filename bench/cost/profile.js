// Lists a count by function. callgrind_annotate names only V8's own functions, so this also looks up
// each address in V8's map of the JavaScript that it compiled.
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { table } from './report.js';

const linesOf = (path) => readFileSync(path, 'utf8').split('\n');
const add = (totals, key, amount) => totals.set(key, (totals.get(key) ?? 0) + amount);
const largest = (totals, count) => [...totals].sort((a, b) => b[1] - a[1]).slice(0, count);

/** Returns a function that names the JavaScript at an address. Later code replaces earlier. */
function readMap(path) {
  const GRAIN = 16;
  const names = new Map();
  for (const line of linesOf(path)) {
    const [, start, size, name] = line.match(/^(\w+) (\w+) ((?:JS|RegExp)\b.*)/) ?? [];
    if (name === undefined) continue;
    const short = name.replace(/\S*\/\S+:\d+$/, (it) => basename(it)).slice(0, 70);
    const from = parseInt(start, 16);
    for (let at = from; at < from + parseInt(size, 16); at += GRAIN) {
      names.set(Math.floor(at / GRAIN), short);
    }
  }
  return (address) => names.get(Math.floor(address / GRAIN));
}

/** Each function's own instructions, and for V8's functions those that JavaScript's calls took. */
function readCosts(path, scriptAt) {
  const [own, callers, functions] = [new Map(), new Map(), new Map()];
  let [address, current, callee, isCall] = [0, '', '', false];
  for (const line of linesOf(path)) {
    const [, key, id, name] = line.match(/^(c?fn)=\((\d+)\) ?(.*)/) ?? [];
    if (name)
      functions.set(id, name.replace(/'\d+$|\(anonymous namespace\)::|\(.*/g, '').slice(0, 70));
    if (key === 'fn') current = functions.get(id);
    if (key === 'cfn') callee = functions.get(id);
    if (line.startsWith('calls=')) isCall = true;

    const [, position, cost] = line.match(/^(0x\w+|[+-]\d+|\*) \S+ (\d+)/) ?? [];
    if (position === undefined) continue;
    if (position !== '*') address = Number(position) + (position.startsWith('0x') ? 0 : address);
    const script = scriptAt(address);
    if (!isCall) add(own, script ?? current, Number(cost));
    else if (script) {
      if (!callers.has(callee)) callers.set(callee, new Map());
      add(callers.get(callee), script.split(' ')[0], Number(cost));
    }
    isCall = false;
  }
  return { own, callers };
}

export function printProfile(name, counted, rows) {
  const { own, callers } = readCosts(`${name}.callgrind`, readMap(`${name}.map`));
  const each = (cost) => Math.round(cost / counted);
  const callersOf = (callee) =>
    largest(callers.get(callee) ?? [], 4).map(([caller, cost]) => `${caller} ${each(cost)}`);
  table(
    `The costliest functions of ${basename(name)}:`,
    ['Own instructions', 'Function', 'Called by, with all that the calls took'],
    largest(own, rows).map(([it, cost]) => [each(cost), it, callersOf(it).join(', ')]),
  );
}

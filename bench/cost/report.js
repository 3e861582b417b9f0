import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export function spread(values, digits = 2) {
  const [middle, low, high] = [median(values), Math.min(...values), Math.max(...values)];
  return `${middle.toFixed(digits)} (${low.toFixed(digits)} to ${high.toFixed(digits)})`;
}

export function ratios(numerators, denominators) {
  return numerators.map((value, round) => value / denominators[round]);
}

export function table(title, header, rows) {
  const line = (cells) => `| ${cells.join(' | ')} |`;
  const lines = [header, header.map(() => '---'), ...rows].map(line);
  console.log(`\n${title}\n\n${lines.join('\n')}`);
}

/** `items.map(work)`, waiting for each before the next. */
export async function inTurn(items, work) {
  const results = [];
  for (const item of items) results.push(await work(item));
  return results;
}

/**
 * Each subject's CPU time for one piece of work, in nanoseconds, in each round. The subjects take
 * short turns in an order that reverses, so that a change in the machine's speed falls on all alike.
 */
export async function measureInTurns(subjects, { rounds, turns }, takeTurn) {
  const usage = () => inTurn(subjects, (subject) => subject.ask('usage'));
  const times = subjects.map(() => []);
  for (let round = 0; round < rounds; round++) {
    const before = await usage();
    for (let turn = 0; turn < turns; turn++) {
      await inTurn(turn % 2 ? subjects.toReversed() : subjects, takeTurn);
    }
    for (const [index, { cpu, done }] of (await usage()).entries()) {
      times[index].push((cpu - before[index].cpu) / (done - before[index].done));
    }
  }
  return times;
}

/** Of several lists of times, the one with the lowest median. */
export function cheapest(results) {
  return results.toSorted((a, b) => median(a.times) - median(b.times))[0];
}

/** The members of `all` that an option names, or `usual` without the option. */
export function choose(all, named, usual = all) {
  return named ? all.filter((name) => named.includes(name)) : usual;
}

/** With `instrument()`, a server that is paused or runs under valgrind rightly says so. */
const ABOUT_THE_PROCESS = /"msg":"(event loop blocked|still running)"/;

/** A logger that loses lines is not fast, so this ends the run. */
export async function expectLines(path, expected, who) {
  let found = 0;
  for await (const line of createInterface(createReadStream(path))) {
    if (!ABOUT_THE_PROCESS.test(line)) found++;
  }
  if (found !== expected) throw new Error(`${who} wrote ${found} lines, not ${expected}`);
}

/** User plus system time of all the process's threads, in nanoseconds. */
export function cpuTime() {
  const { user, system } = process.cpuUsage();
  return (user + system) * 1000;
}

/** The names in an option's value, which must all be `known`. */
export function listOption(values, option, known) {
  const names = values[option]?.split(',');
  if (names?.some((name) => !known.includes(name))) {
    throw new Error(`--${option} takes some of: ${[...new Set(known)].join(', ')}`);
  }
  return names;
}

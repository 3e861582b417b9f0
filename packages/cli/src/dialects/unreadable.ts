import { stripVTControlCharacters } from 'node:util';
import { JOURNAL_CUT } from './envelopes.js';

const USE_JSON = 'Log as JSON or logfmt, as with LOG_FORMAT=json';
const ONE_A_LINE =
  'Put one object on each line, with `jq -c .` (`jq -c ".[]"` for an array, `jq -c ".hits.hits[]"` for a search)';

const EVERY_LINE_UP_TO = 200;
const THEN_ONE_IN = 101;

/** Looks at a sample of the lines that could not be read, to tell the user what they are. */
export class Unreadable {
  readonly #votes = new Map<string, number>();
  #seen = 0;

  add(line: string): void {
    if (++this.#seen > EVERY_LINE_UP_TO && this.#seen % THEN_ONE_IN !== 0) return;
    const format = describe(line);
    // An indented line belongs to the one before it, as the fields under a line of pino-pretty do.
    if (this.#votes.size > 0 && /^\s|^\}/.test(line)) return;
    if (format) this.#votes.set(format, (this.#votes.get(format) ?? 0) + 1);
  }

  /** Completes "found…" with the most common format that was recognised. */
  describe(): string {
    const [best] = [...this.#votes].sort((a, b) => b[1] - a[1]);
    return best?.[0] ?? `text that is not JSON. ${USE_JSON}`;
  }
}

function describe(line: string): string | undefined {
  const head = stripVTControlCharacters(line.slice(0, 1000));
  if (line === JOURNAL_CUT) return 'messages that journalctl left out as too long. Give it --all';
  if (/[\0-\x06\x10-\x1a]/.test(head)) {
    return 'binary data. Only gzip, UTF-8, and UTF-16 with a byte-order mark are read: unpack or convert it first';
  }
  if (/\}\r+\{|\r.*HTTP\/\d/.test(line.slice(0, 10_000)))
    return "lines that end in CR alone. Convert them: `tr '\\r' '\\n'`";
  if (/^(?:\S+ +\| )?\[[\d:. +TZ-]+\] (?:TRACE|DEBUG|INFO|WARN|ERROR|FATAL)\b/.test(head)) {
    return "pino-pretty's text for people, or the like. Give the command the JSON that the logger writes without it";
  }
  if (/^\s*(?:[[{]\s*$|\[\s*\{|"[^"]*": )/.test(head) || /^\{.*\},$/.test(line)) {
    return `JSON in an array or spread over several lines. ${ONE_A_LINE}`;
  }
  if (/\{\\"|\{""/.test(head) && !/(?:^| )level=/.test(head) && !line.startsWith('{"')) {
    return 'JSON inside quotes, as in a CSV export. Export the raw lines instead';
  }
  const brace = line.indexOf('{"');
  // Text for people has JSON in it too, for the value of a field.
  const isValue = brace > 0 && line[brace - 1] !== ' ' && !line.includes('"level"');
  if (brace !== -1 && !isValue) return describeJson(line.slice(brace), brace > 0);
  if (/(?:^| )level=\w/.test(head)) {
    return 'logfmt that is damaged, or does not start with "time" and "level"';
  }
  if (/\d\d:\d\d:\d\d(?:.{0,40}\b|.*\[)(?:debug|info|notice|warn(?:ing)?|error)\b/i.test(head)) {
    return `text for people, as the pretty and text formats write it. ${USE_JSON}`;
  }
  return undefined;
}

function describeJson(text: string, hasPrefix: boolean): string {
  if (!isJson(text)) {
    if (/\}\s*\{"/.test(text)) return `several JSON objects on one line. ${ONE_A_LINE}`;
    const isFollowed = isJson(text.slice(0, text.lastIndexOf('}') + 1));
    return isFollowed ? 'JSON with other text after it' : 'JSON that is cut short or damaged';
  }
  if (/"(?:\w+)": ?"\{\\"/.test(text)) {
    return 'lines inside the JSON of a log service. Take them out, as with `jq -r .message`';
  }
  if (hasPrefix && text.includes('"level"')) {
    return 'JSON behind a sentence or a very long prefix. Remove it: `sed "s/^[^{]*//"`';
  }
  return 'JSON without a "time" and a "level" that are known: from another logger, or with renamed keys';
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

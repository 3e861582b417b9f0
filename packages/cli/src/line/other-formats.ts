import { isObject, parseEntry, parseObject } from './entry.js';
import { jsonStart } from './prefix.js';

const USE_JSON = "Only canonlog's default JSON is read: log with LOG_FORMAT=json";
const ONE_A_LINE = 'Put one object on each line, with `jq -c .` (`jq -c ".[]"` for an array)';

const EVERY_LINE_UP_TO = 200;
const THEN_ONE_IN = 101;

/** Looks at a sample of the lines that are not ours, to tell the user what they are. */
export class OtherFormats {
  readonly #votes = new Map<string, number>();
  #seen = 0;

  add(bytes: Buffer, start: number, end: number): void {
    if (++this.#seen > EVERY_LINE_UP_TO && this.#seen % THEN_ONE_IN !== 0) return;
    const json = jsonStart(bytes, start, end);
    const object = json === -1 ? undefined : parseObject(bytes.toString('utf8', json, end));
    const format = object ? describeJson(object) : describeText(bytes.toString('utf8', start, end));
    if (format) this.#votes.set(format, (this.#votes.get(format) ?? 0) + 1);
  }

  /** Completes "found…" with the most common format that was recognised. */
  describe(): string {
    const [best] = [...this.#votes].sort((a, b) => b[1] - a[1]);
    return best?.[0] ?? `text that is not JSON. ${USE_JSON}`;
  }
}

function describeJson(line: Record<string, unknown>): string {
  const preset = presetOf(line);
  if (preset) return `JSON in the ${preset} preset's format. ${USE_JSON}`;
  if (typeof line.log === 'string' && 'stream' in line) {
    return "Docker's json-file format. Read it through `docker logs`, or `jq -j .log`";
  }
  if ('__CURSOR' in line) return "journalctl's JSON. Use `journalctl -o cat`";
  if (typeof line.level === 'number') return `JSON from pino or bunyan. ${USE_JSON}`;
  return 'JSON without canonlog\'s "time" and "level": from another logger, or with renamed keys';
}

function presetOf(line: Record<string, unknown>): string | undefined {
  if ('ecs.version' in line || 'log.level' in line) return 'ecs';
  if ('httpRequest' in line || typeof line.severity === 'string') return 'gcp';
  if (typeof line.status === 'string' && 'message' in line) return 'datadog';
  if (isObject(line.http) && 'status_code' in line.http) return 'datadog';
  return undefined;
}

function describeText(line: string): string | undefined {
  const head = line.slice(0, 1000);
  if (/[\0-\x06\x10-\x1a]/.test(head)) {
    return 'binary data. Only gzip, UTF-8 and UTF-16 are read: unpack or convert it first';
  }
  if (/\}\r+\{/.test(line)) return "lines that end in CR alone. Convert them: `tr '\\r' '\\n'`";
  if (/^\s*(?:[[{]\s*$|\[\s*\{|"[^"]*": )/.test(head) || /^\{.*\},$/.test(line)) {
    return `JSON in an array or spread over several lines. ${ONE_A_LINE}`;
  }
  if (line.startsWith('{')) return 'JSON that is cut short or damaged';
  if (line.includes('{') && parseEntry(line.slice(line.indexOf('{')))) {
    return 'canonlog lines behind an unknown prefix. Remove it: `sed "s/^[^{]*//"`';
  }
  if (/(?:^| )level=\w/.test(head)) return `logfmt. ${USE_JSON}`;
  if (/\] "[A-Z]+ \S+ HTTP\/[\d.]+" \d{3} /.test(head)) {
    return `an access log in the common or combined format. ${USE_JSON}`;
  }
  if (/\d\d:\d\d:\d\d(?:.{0,40}\b|.*\[)(?:debug|info|notice|warn(?:ing)?|error)\b/i.test(head)) {
    return `text for people, as the pretty and text formats write it. ${USE_JSON}`;
  }
  return undefined;
}

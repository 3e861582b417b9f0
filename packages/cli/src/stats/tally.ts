import type { Filter } from '../filter.js';
import type { LineSink } from '../input/lines.js';
import { fieldAt, hasOwnWords, isLevel, isObject, isRequest, type Entry } from '../line/entry.js';
import { FieldPicker } from '../line/field-picker.js';
import { skipSpace } from '../line/json-syntax.js';
import { OtherFormats } from '../line/other-formats.js';
import { jsonStart } from '../line/prefix.js';
import { FrequentErrors } from './frequent-errors.js';
import { Groups } from './groups.js';
import { toLabel, type Label } from './label.js';

export const TOP = 10;
/** A rate below this is a mistake, and its weight would drown every other line. */
const MIN_SAMPLE_RATE = 1e-9;

const FIELDS = [
  'time',
  'level',
  'msg',
  'request_id',
  'method',
  'path',
  'route',
  'status',
  'duration_ms',
  'ip',
  'sample_rate',
  'error',
  'module',
  'dropped',
] as const;
type Field = (typeof FIELDS)[number];

export interface SlowRequest {
  duration_ms: number;
  request_id: Label;
  time: Label;
  method: Label;
  path: Label;
  route: Label;
  status: number;
}

/** Every line read is counted under exactly one of these. */
export interface LineCounts {
  requests: number;
  other: number;
  filtered: number;
  foreign: number;
  malformed: number;
  too_long: number;
  empty: number;
}

export interface Place {
  file: string;
  line: number;
}

/** Adds up the lines of a log, in memory that does not depend on their number. */
export class Tally implements LineSink {
  readonly by: string[];
  readonly lines: LineCounts = {
    requests: 0,
    other: 0,
    filtered: 0,
    foreign: 0,
    malformed: 0,
    too_long: 0,
    empty: 0,
  };
  readonly groups = new Groups();
  readonly errors = new FrequentErrors();
  readonly slowest: SlowRequest[] = [];
  readonly otherFormats = new OtherFormats();
  dropped = 0;
  sampled = false;
  skipped = 0;
  firstSkipped: Place | null = null;

  readonly #filter: Filter | undefined;
  readonly #picker: FieldPicker;
  readonly #slots: Record<Field, number>;
  readonly #keyReaders: (() => unknown)[];
  readonly #key: Label[] = [];
  #place: Place = { file: '', line: 0 };

  constructor(by: string[], filter: Filter | undefined) {
    this.by = by;
    this.#filter = filter;
    const picker = new FieldPicker([...FIELDS, ...by, ...by.map((name) => name.split('.')[0]!)]);
    this.#picker = picker;
    this.#slots = Object.fromEntries(FIELDS.map((name) => [name, picker.slotOf(name)])) as Record<
      Field,
      number
    >;
    this.#keyReaders = by.map((name) => fieldReader(picker, name));
  }

  begin(file: string): void {
    this.#place = { file, line: 0 };
  }

  tooLong(): void {
    this.#place.line++;
    this.#skip('too_long');
  }

  line(bytes: Buffer, start: number, end: number): void {
    this.#place.line++;
    const picker = this.#picker;
    const slots = this.#slots;
    const json = jsonStart(bytes, start, end);
    const isOurs =
      json !== -1 &&
      picker.scan(bytes, json, end) &&
      picker.isText(slots.time) &&
      isLevel(picker.value(slots.level));
    if (!isOurs) return this.#passOver(bytes, start, end);

    const method = picker.value(slots.method);
    const status = picker.value(slots.status);
    const duration = picker.value(slots.duration_ms);
    const hasFigures = method !== undefined && status !== undefined && duration !== undefined;
    if (hasFigures && this.#wasServed(method)) {
      if (!isRequest(method, status, duration)) this.#skip('malformed');
      else if (this.#filter?.matches(parse(bytes, json, end)) === false) this.lines.filtered++;
      else this.#addRequest(status as number, duration as number);
      return;
    }

    this.lines.other++;
    const dropped = picker.value(slots.dropped);
    if (typeof dropped === 'number' && dropped > 0 && picker.value(slots.module) === 'canonlog') {
      // The lost lines might have matched any filter, but their time is known.
      if (this.#filter?.inRange(parse(bytes, json, end)) !== false) this.dropped += dropped;
    }
  }

  /** An application logs the calls that it makes with a method, a path and a status too. */
  #wasServed(method: unknown): boolean {
    const picker = this.#picker;
    const { route, path, ip, msg } = this.#slots;
    if (picker.isText(route)) return true;
    return picker.isText(path) && (picker.isText(ip) || !hasOwnWords(picker.value(msg), method));
  }

  #passOver(bytes: Buffer, start: number, end: number): void {
    if (skipSpace(bytes, start) === end) {
      this.lines.empty++;
      return;
    }
    this.#skip('foreign');
    if (this.lines.requests === 0) this.otherFormats.add(bytes, start, end);
  }

  #skip(why: 'foreign' | 'malformed' | 'too_long'): void {
    this.lines[why]++;
    this.skipped++;
    this.firstSkipped ??= { ...this.#place };
  }

  #addRequest(status: number, duration: number): void {
    this.lines.requests++;
    const rate = this.#picker.value(this.#slots.sample_rate);
    const weight = typeof rate === 'number' && rate >= MIN_SAMPLE_RATE && rate < 1 ? 1 / rate : 1;
    if (weight !== 1) this.sampled = true;

    const key = this.#key;
    for (let part = 0; part < this.#keyReaders.length; part++) {
      key[part] = toLabel(this.#keyReaders[part]!());
    }
    const group = this.groups.find(key);
    group.latency.add(duration, weight);

    const failed = status >= 500 && status < 600;
    if (failed) group.errors += weight;
    const error = this.#picker.value(this.#slots.error);
    if (failed || error) this.#addError(error, status, weight);

    if (this.slowest.length < TOP || duration > this.slowest[TOP - 1]!.duration_ms) {
      this.#addSlow(status, duration);
    }
  }

  #addError(error: unknown, status: number, weight: number): void {
    const { type, message } = isObject(error) ? error : { type: undefined, message: error };
    const target = this.#label('route') ?? this.#label('path');
    this.errors.add(
      toLabel(type ?? `HTTP ${status}`),
      toLabel(error ? message : `${this.#label('method')} ${target}`),
      this.#label('request_id'),
      weight,
    );
  }

  #addSlow(status: number, duration: number): void {
    const faster = this.slowest.findIndex((request) => request.duration_ms < duration);
    this.slowest.splice(faster === -1 ? this.slowest.length : faster, 0, {
      duration_ms: duration,
      request_id: this.#label('request_id'),
      time: this.#label('time'),
      method: this.#label('method'),
      path: this.#label('path'),
      route: this.#label('route'),
      status,
    });
    if (this.slowest.length > TOP) this.slowest.pop();
  }

  #label(field: Field): Label {
    return toLabel(this.#picker.value(this.#slots[field]));
  }
}

function parse(bytes: Buffer, start: number, end: number): Entry {
  return JSON.parse(bytes.toString('utf8', start, end)) as Entry;
}

/** `fieldAt`, for the line that the picker has scanned. */
function fieldReader(picker: FieldPicker, name: string): () => unknown {
  const slot = picker.slotOf(name);
  const dot = name.indexOf('.');
  if (dot === -1) return () => picker.value(slot);
  const parent = picker.slotOf(name.slice(0, dot));
  const inner = name.slice(dot + 1);
  return () => picker.value(slot) ?? fieldAt(picker.value(parent), inner);
}

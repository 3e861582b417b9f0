import type { Level } from '@canonlog/core';
import { fieldAt, isLevel, type Entry } from './entry.js';
import { FieldPicker } from './field-picker.js';
import { foldPath } from './route.js';
import { hashOf } from './words.js';

const KNOWN = [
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
  'aborted',
  'closed_by',
  'task',
  'task_id',
  'after_end',
  'failed',
  'headers_ms',
  'graphql',
  'rpc',
  'calls',
  'db_ms',
  'db_count',
  'db_wait_ms',
  'db_held_ms',
  'db_unreleased',
  'blocked_ms',
  'blocking_ms',
  'cache_ms',
  'http_ms',
  'module',
  'dropped',
  'service',
  'version',
  'pid',
] as const;

/** The fields that are read from most lines, by number: `line.get(F.status)`. */
export const F = Object.fromEntries(KNOWN.map((name, slot) => [name, slot])) as Readonly<
  Record<(typeof KNOWN)[number], number>
>;

/**
 * The line being read. In canonlog's JSON it stays bytes, and only the values asked for are built.
 * The reader has one, and reuses it: keep values from it, never the line.
 */
export class Line {
  /** What a runner or a log service put before the line. */
  prefix = '';
  /** Whether another logger wrote it. */
  isOthers = false;
  readonly #names: string[] = [...KNOWN];
  readonly #slots = new Map<string, number>(Object.entries(F));
  #picker = new FieldPicker(this.#names);
  #bytes: Buffer = Buffer.alloc(0);
  #start = 0;
  #end = 0;
  #translated: Entry | undefined;
  #time: number | undefined;

  /** Takes bytes from their opening brace, and returns whether they are one JSON object. */
  scan(bytes: Buffer, start: number, end: number): boolean {
    this.#bytes = bytes;
    this.#start = start;
    this.#end = end;
    this.#translated = this.#time = undefined;
    this.isOthers = false;
    return this.#picker.scan(bytes, start, end);
  }

  /** Takes a line that was translated from another format. */
  set(entry: Entry, isOthers: boolean): void {
    this.#translated = entry;
    this.#time = Date.parse(entry.time ?? '');
    this.isOthers = isOthers;
  }

  get hasTimeAndLevel(): boolean {
    return this.isText(F.time) && isLevel(this.get(F.level));
  }

  get level(): Level {
    return this.get(F.level) as Level;
  }

  /** In ms, or NaN. */
  get time(): number {
    return (this.#time ??= this.#picker.time(F.time));
  }

  /** Without one of its own, the folded path. A 404 has none, or a scanner would fill every table. */
  get route(): unknown {
    const route = this.get(F.route);
    if (route !== undefined || this.get(F.status) === 404) return route;
    const path = this.get(F.path);
    return typeof path === 'string' ? foldPath(path) : undefined;
  }

  get(slot: number): unknown {
    if (!this.#translated) return this.#picker.value(slot);
    const name = this.#names[slot]!;
    return Object.hasOwn(this.#translated, name) ? this.#translated[name] : undefined;
  }

  has(slot: number): boolean {
    return this.#translated ? this.get(slot) !== undefined : this.#picker.has(slot);
  }

  isText(slot: number): boolean {
    return this.#translated ? typeof this.get(slot) === 'string' : this.#picker.isText(slot);
  }

  /** A number that stands for the value, and is cheaper to get. */
  hash(slot: number): number | undefined {
    if (!this.has(slot)) return undefined;
    if (!this.#translated) return this.#picker.hash(slot);
    const json = Buffer.from(JSON.stringify(this.get(slot)));
    return hashOf(new DataView(json.buffer, json.byteOffset), 0, json.length);
  }

  /** `fieldAt` for this line. The name is picked from every later line, so it must not be a log's. */
  field(name: string): unknown {
    if (name === 'route') return this.route;
    const value = this.get(this.#slotOf(name));
    const dot = value === undefined ? name.indexOf('.') : -1;
    if (dot === -1) return value;
    return fieldAt(this.get(this.#slotOf(name.slice(0, dot))), name.slice(dot + 1));
  }

  entry(): Entry {
    return this.#translated ?? (JSON.parse(this.json()) as Entry);
  }

  json(): string {
    if (this.#translated) return JSON.stringify(this.#translated);
    return this.#bytes.toString('utf8', this.#start, this.#end);
  }

  /** `json()` as bytes, which last only until the next line. */
  jsonBytes(): Uint8Array {
    if (this.#translated) return Buffer.from(this.json());
    return new Uint8Array(
      this.#bytes.buffer,
      this.#bytes.byteOffset + this.#start,
      this.#end - this.#start,
    );
  }

  #slotOf(name: string): number {
    let slot = this.#slots.get(name);
    if (slot === undefined) {
      this.#slots.set(name, (slot = this.#names.push(name) - 1));
      this.#picker = new FieldPicker(this.#names);
      if (!this.#translated) this.#picker.scan(this.#bytes, this.#start, this.#end);
    }
    return slot;
  }
}

// A scope and its unit refer to each other, so both are declared here.
import type { Socket } from 'node:net';
import type { Fields, LogEvent, RawFields } from '../model/event.js';
import { shared } from '../model/shared.js';
import type { Rules } from '../secrets/rules.js';
import type { Finder } from '../secrets/spans.js';
import { Calls } from './calls.js';
import type { Held } from './held.js';
import type { Layer } from './layer.js';
import { Totals } from './totals.js';

/** What a piece of asynchronous work carries with it. */
export interface Scope {
  metadata: Layer;
  /** The rank from `log.setLevel`. */
  rank: number | undefined;
  /** The request or task that the work belongs to. */
  unit: Unit | undefined;
  /** Takes the events instead of the handlers, in a test. */
  capture: { readonly events: LogEvent[]; open: boolean } | undefined;
  /** The handlers that started this work, and so must not receive what it logs. */
  within: readonly string[] | undefined;
  merged: Merged | undefined;
}

/** The metadata of the last line, and the layers that it was merged from. */
export interface Merged {
  readonly global: Fields;
  readonly identity: Fields;
  readonly scope: Fields;
  readonly logger: Fields;
  readonly metadata: Fields;
}

/**
 * What a scope knows of the request, task or message that it belongs to. An older copy of core may
 * have made it, and then the optional members are missing.
 */
export interface Unit {
  /** The metadata that says whose work this is. It can change, as when a user signs in. */
  identity(): Layer;
  /** The same ids under their usual names, whatever `omit` and `rename` say. */
  readonly ids?: RawFields;
  /** What the request's id is called on lines. */
  readonly idKey?: string;
  /** From `log.time` and `log.count`. */
  totals: Totals | undefined;
  calls?: Calls | undefined;
  /** Lines below the level, kept in case the work fails. */
  readonly held: Held | undefined;
  /** Whether the line has been written. */
  readonly ended: boolean;
  /** Whether it took its ids from a unit that had already ended. */
  readonly late?: boolean;
  /** Attaches an error to the line. Returns false if that is too late. `declared` is for `log.fail`. */
  fail(error: unknown, declared?: boolean): boolean;
  /** Names the request's route. Returns false if there is no open request. */
  route?(pattern: string): boolean;
  /** Finds the secrets of the work's input, for one of its other lines. Undefined if it has none. */
  findSecrets?(rules: Rules): Finder | undefined;
  /** Keeps those secrets past its own end, until the result is called. It is for a task that may outlive it. */
  keepSecrets?(): () => void;
  /** One more than that of the unit that started it. */
  readonly generation?: number;
  /** Writes the line now, marked aborted. */
  abort(): void;
  /** When it began, by the monotonic clock. */
  readonly started?: number;
  /** The scope that it began in. Lines that are logged there have its ids and metadata. */
  readonly scope?: Scope;
  /** What the work is, scrubbed. Undefined for a connection, and once the line has been written. */
  summary?(): Summary | undefined;
  /** The request's record or the message, until the line is written. */
  readonly owner?: object | undefined;
  /** The same, as release 0.1.0 calls it. */
  readonly work?: object | undefined;
  /** Only while a request is open. */
  readonly traffic?: Traffic | undefined;
}

export interface Summary {
  /** As `POST /users/:id`, or a task's name. */
  readonly name: string;
  /** A request's `method`, `path` and `route`, and any work's `waiting_for`. */
  readonly fields: Fields;
}

/** What has passed between a request's client and the application so far. */
export interface Traffic {
  /** The request's, with names in lower case. */
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  /** Of the request's body, as far as the application has read it, where that can be told. */
  readonly received?: number;
  /** Of the response's body. */
  readonly bytes: number;
  /** Whether the response has begun, and the application has yet to end it. */
  readonly underWay: boolean;
  /** Whether the client has hung up, as opposed to the server having closed the connection. */
  readonly clientLeft: boolean;
  readonly socket?: Socket | undefined;
  responseHeader(name: string): unknown;
}

/** Hears of each request, task and connection. A method that throws is reported and passed over. */
export interface UnitWatcher {
  opened(unit: Unit): void;
  /** Comes once for each unit, line or not. The fields give way to the application's own. */
  ended(unit: Unit): RawFields | undefined;
}

export const unitWatchers: UnitWatcher[] = shared('unit watchers', () => []);

/** A unit that has yet to write its line. `place` is its index among the others. */
type OpenUnit = Unit & { place: number };

// Not a Set: its discarded tables keep finished requests alive through minor collections.
export const openUnits: OpenUnit[] = shared('units', () => []);

export function openUnit(unit: OpenUnit): void {
  unit.place = openUnits.push(unit) - 1;
}

export function closeUnit(unit: OpenUnit): void {
  if (openUnits[unit.place] !== unit) return;
  const last = openUnits.pop() as OpenUnit;
  if (last !== unit) openUnits[(last.place = unit.place)] = last;
}

export function abortOpenUnits(): void {
  for (const unit of openUnits.slice()) unit.abort();
}

export function totalsOf(unit: Unit | undefined): Totals | undefined {
  return unit && !unit.ended ? (unit.totals ??= new Totals()) : undefined;
}

/** Where to record a call that is made in `scope`. Calls that a handler makes are not counted. */
export function callsOf(scope: Scope | undefined): Calls | undefined {
  const unit = scope?.within ? undefined : scope?.unit;
  const totals = totalsOf(unit);
  if (!unit || !totals) return undefined;
  // An older copy of core may have left its own kind here, whose sums are in the totals all the same.
  return unit.calls?.running ? unit.calls : (unit.calls = new Calls(totals));
}

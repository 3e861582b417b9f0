import type { Socket } from 'node:net';
import type { Fields, RawFields } from '../model/event.js';
import { shared } from '../model/shared.js';
import type { Rules } from '../secrets/rules.js';
import type { Finder } from '../secrets/spans.js';
import type { Calls } from './calls.js';
import type { Held } from './held.js';
import type { Layer } from './layer.js';
import type { Scope } from './scope.js';
import { Totals } from './totals.js';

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

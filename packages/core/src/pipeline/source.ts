import { isDebugged } from '../config/debug-for.js';
import type { Config } from '../config/resolve.js';
import { EMPTY_LAYER, type Layer, extendLayer, safeFields } from '../context/layer.js';
import type { Merged, Scope } from '../context/unit.js';
import type { Unit } from '../context/unit.js';
import { type Color, type Fields, NO_FIELDS, type Value, underscored } from '../model/event.js';
import { isError } from '../model/kinds.js';
import { RANK } from '../model/level.js';
import { mapText } from '../values/map-text.js';
import { hideFound } from '../secrets/repeats.js';
import type { Rules } from '../secrets/rules.js';

/** Settings for calls, as opposed to what they log. */
export interface CallOptions {
  /** The event's own time, in place of now. */
  time?: Date | number | undefined;
  /** The colour of the message, in formats that have colours. */
  color?: Color | undefined;
  /** Turns a report's scrubbed fields into its message. */
  text?: ((report: Fields) => string) | undefined;
}

/** What one logger adds to its calls. */
interface Additions {
  fields: Layer;
  readonly module: string | undefined;
  readonly call: CallOptions | undefined;
  /** From a child's option `level`. */
  rank: number | undefined;
  /** Adds a child's option `redact` to the rules in force. */
  redact: ((rules: Rules) => Rules) | undefined;
}

/** A logger's additions, and what it remembers between its calls. */
export interface Source extends Additions {
  level: { readonly config: Config; readonly rank: number } | undefined;
  merged: Merged | undefined;
}

export function newSource({
  fields = EMPTY_LAYER,
  module,
  call,
  rank,
  redact,
}: Partial<Additions> = {}): Source {
  return { fields, module, call, rank, redact, level: undefined, merged: undefined };
}

export function moduleSource(module: string, parent: Source = newSource()): Source {
  // No rules yet: modules name their loggers as they load, before the environment is final.
  return newSource({ ...parent, module, fields: extendLayer(parent.fields, { module }) });
}

export function rulesOf({ redact }: Source, { rules }: Config): Rules {
  return redact ? redact(rules) : rules;
}

/** The least rank that is logged: by the scope, `debugFor`, the logger, its module or the process. */
export function thresholdOf(source: Source, scope: Scope | undefined, config: Config): number {
  if (scope?.rank !== undefined) return scope.rank;
  const { debugFor } = config.settings;
  if (scope && debugFor && isDebugged(debugFor, scope)) return RANK.debug;
  if (source.rank !== undefined || source.module === undefined) return source.rank ?? config.rank;
  if (source.level?.config !== config) {
    source.level = { config, rank: moduleRank(source.module, config) };
  }
  return source.level.rank;
}

function moduleRank(module: string, config: Config): number {
  for (let end = module.length; end > 0; end = module.lastIndexOf('.', end - 1)) {
    const rank = config.modules.get(module.slice(0, end));
    if (rank !== undefined) return rank;
  }
  return config.rank;
}

/** The same object comes back until a layer changes, which lets a format reuse its encoding. */
export function metadataOf(source: Source, scope: Scope | undefined, config: Config): Fields {
  const { rules } = config;
  const global = config.metadata.safe;
  const identity = scope?.unit ? safeFields(scope.unit.identity(), rules) : NO_FIELDS;
  const own = scope ? safeFields(scope.metadata, rules) : NO_FIELDS;
  const logger = safeFields(source.fields, rulesOf(source, config));

  const cache = scope ?? source;
  const last = cache.merged;
  if (last?.scope === own && last.identity === identity) {
    if (last.logger === logger && last.global === global) return last.metadata;
  }

  const metadata: Record<string, Value> = { ...global, ...identity, ...own, ...logger };
  if (scope?.unit) {
    hideInErrors(metadata, scope.metadata, scope.unit, rules);
    hideInErrors(metadata, source.fields, scope.unit, rules);
  }
  // The id that the client was given is the one to search by, whatever else is called that.
  const key = scope?.unit?.idKey ?? 'request_id';
  const id = identity[key];
  if (id !== undefined && metadata[key] !== id) {
    metadata[underscored(key, metadata)] = metadata[key] as Value;
    metadata[key] = id;
  }
  cache.merged = { global, identity, scope: own, logger, metadata };
  return metadata;
}

/** An error quotes its input in metadata too. Other metadata says who did what, and keeps its words. */
function hideInErrors(
  metadata: Record<string, Value>,
  { raw }: Layer,
  unit: Unit,
  rules: Rules,
): void {
  for (const key in raw) {
    const shown = metadata[key];
    const find = typeof shown === 'object' && isError(raw[key]) && unit.findSecrets?.(rules);
    if (find) metadata[key] = mapText(shown, (text) => hideFound(text, find));
  }
}

// Turns settings into the form that the pipeline reads.
import { isDeepStrictEqual } from 'node:util';
import { EMPTY_LAYER, type Layer, extendLayer } from '../context/layer.js';
import {
  type Installed,
  type Route,
  install,
  isBuiltIn,
  planRoute,
} from '../handlers/installed.js';
import { type Filter, type Format, formatName } from '../model/contracts.js';
import { RANK } from '../model/level.js';
import { DEFAULT_LIMITS, type Rules, compileRules } from '../secrets/rules.js';
import { automaticMetadata } from './automatic.js';
import { type Named, joinChain } from './chains.js';
import type { CheckedSettings } from './settings.js';

export interface Config {
  /** Defaults, code, environment and file, merged. */
  readonly settings: CheckedSettings;
  readonly rank: number;
  readonly modules: ReadonlyMap<string, number>;
  /** No handler takes anything below this rank. */
  readonly handlerRank: number;
  readonly metadata: Layer;
  readonly rules: Rules;
  readonly translators: readonly Filter[];
  readonly filters: readonly Filter[];
  readonly otherwise: 'log' | 'stop';
  /** Not in `settings`, which version 0.1.0 clones, and so cannot have more functions in. */
  readonly named: Record<'translators' | 'filters', Named | null | undefined>;
  readonly handlers: readonly Installed[];
  readonly microseconds: boolean;
  readonly findsCaller: boolean;
  /** Whether code other than ours sees events, which must then be frozen. */
  readonly sharesEvents: boolean;
}

/** Opens the handlers that are new. If that throws, nothing has changed. */
export function resolveConfig(
  { namedTranslators, namedFilters, ...settings }: CheckedSettings,
  forcedFormat: (handler: string) => Format | undefined,
  current: readonly Installed[],
  last: Config | undefined,
): Config {
  const { otherwise = 'log', automatic = [], microseconds = false } = settings;
  const translators = joinChain(settings.translators, namedTranslators);
  const filters = joinChain(settings.filters, namedFilters);
  const rules = rulesFor(settings, last);
  const defaults = { microseconds, lineLimit: rules.limits.line };

  const routes = new Map<Installed, Route>();
  try {
    for (const [name, entry] of Object.entries(settings.handlers ?? {})) {
      const given = entry?.handler;
      if (!given) continue;
      const { namedFilters: named, ...options } = entry.options;
      options.filters = joinChain(options.filters, named);
      const route = planRoute(name, given, options, { ...defaults, format: forcedFormat(name) });
      const same = [...routes.keys(), ...current].find((old) => old.given === given);
      if (same && same.name !== name && isBuiltIn(given)) {
        throw new TypeError(`canonlog: handlers.${name} is already installed as ${same.name}`);
      }
      routes.set(same?.name === name ? same : install(name, given, route), route);
    }
  } catch (error) {
    for (const opened of routes.keys()) {
      if (!current.includes(opened) && isBuiltIn(opened.given)) opened.given.close?.();
    }
    throw error;
  }
  for (const [installed, route] of routes) installed.route = route;

  const handlers = [...routes.keys()];
  const rewrites = translators.length + filters.length > 0 || otherwise === 'stop';
  return {
    settings,
    rank: RANK[settings.level ?? 'info'],
    modules: new Map(
      Object.entries(settings.modules ?? {}).flatMap(([name, level]) =>
        level ? [[name, RANK[level]]] : [],
      ),
    ),
    // A translator or a filter may raise an event's level.
    handlerRank: rewrites ? RANK.all : Math.min(...handlers.map(({ route }) => route.rank)),
    metadata: metadataFor(settings, rules, last),
    rules,
    translators,
    filters,
    otherwise,
    named: { translators: namedTranslators, filters: namedFilters },
    handlers,
    microseconds,
    findsCaller: automatic.includes('caller'),
    sharesEvents: rewrites || handlers.some(runsUserCode),
  };
}

/** New rules make every scope and logger scrub its metadata again, so they are kept if they can be. */
function rulesFor({ scrub, limits: given }: CheckedSettings, last: Config | undefined): Rules {
  const limits = { ...DEFAULT_LIMITS, ...given };
  const same = last && isDeepStrictEqual([scrub, limits], [last.settings.scrub, last.rules.limits]);
  return same ? last.rules : compileRules(scrub ?? {}, limits);
}

/** A `configure` that is about something else does not read the caller's objects again. */
function metadataFor(settings: CheckedSettings, rules: Rules, last: Config | undefined): Layer {
  const { automatic, metadata } = settings;
  const same = last?.settings.metadata === metadata && last?.settings.automatic === automatic;
  if (same && last?.rules === rules) return last.metadata;
  return extendLayer(EMPTY_LAYER, { ...automaticMetadata(automatic ?? []), ...metadata }, rules);
}

function runsUserCode({ given, route }: Installed): boolean {
  const foreignFormat = route.format !== undefined && !formatName(route.format);
  return !isBuiltIn(given) || route.filters.length > 0 || foreignFormat;
}

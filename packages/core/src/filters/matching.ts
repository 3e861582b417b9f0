// Filters that give `action` for the events that they match, and have no opinion on the rest.
import type { Filter } from '../model/contracts.js';
import type { LogEvent } from '../model/event.js';
import { type Level, RANK } from '../model/level.js';
import * as read from '../model/options.js';

type Action = 'log' | 'stop';

function matching(
  call: string,
  action: Action,
  what: string,
  matches: (event: LogEvent) => boolean,
): Filter {
  const stops = read.oneOf('log', 'stop')(action, `the action of filters.${call}()`) === 'stop';
  const filter: Filter = (event) => (!matches(event) ? undefined : stops ? 'stop' : event);
  // The name is what `configuration()` shows.
  return Object.defineProperty(filter, 'name', { value: `${action} ${call} ${what}`.trim() });
}

function choose<Key extends string, T>(table: Record<Key, T>, key: Key, path: string): T {
  return table[read.oneOf(...(Object.keys(table) as Key[]))(key, path)];
}

const COMPARISONS = {
  equal: (difference: number) => difference === 0,
  'not equal': (difference: number) => difference !== 0,
  above: (difference: number) => difference > 0,
  below: (difference: number) => difference < 0,
  'at least': (difference: number) => difference >= 0,
  'at most': (difference: number) => difference <= 0,
};

export function level(action: Action, comparison: keyof typeof COMPARISONS, level: Level): Filter {
  const holds = choose(COMPARISONS, comparison, 'the comparison of filters.level()');
  const rank = RANK[read.level(level, 'the level of filters.level()')];
  return matching('level', action, `${comparison} ${level}`, (event) =>
    holds(RANK[event.level] - rank),
  );
}

function isUnder(inner: string, outer: string): boolean {
  return inner === outer || inner.startsWith(`${outer}.`);
}

const RELATIONS = {
  same: (own: string | undefined, name: string) => own === name,
  different: (own: string | undefined, name: string) => own !== name,
  under: (own: string | undefined, name: string) => own !== undefined && isUnder(own, name),
  over: (own: string | undefined, name: string) => own !== undefined && isUnder(name, own),
  none: (own: string | undefined) => own === undefined,
};

function moduleOf({ metadata }: LogEvent): string | undefined {
  return typeof metadata.module === 'string' ? metadata.module : undefined;
}

/** `under` and `over` include the module itself. */
export function byModule(action: Action, relation: 'none'): Filter;
export function byModule(
  action: Action,
  relation: 'same' | 'different' | 'under' | 'over',
  name: string,
): Filter;
export function byModule(
  action: Action,
  relation: keyof typeof RELATIONS,
  name: string = '',
): Filter {
  const holds = choose(RELATIONS, relation, 'the relation of filters.module()');
  if (holds !== RELATIONS.none) read.string(name, 'the name given to filters.module()');
  return matching('module', action, `${relation} ${name}`, (event) => holds(moduleOf(event), name));
}

const ORIGINS = {
  local: (event: LogEvent) => event.origin === undefined,
  forwarded: (event: LogEvent) => event.origin !== undefined,
  thread: (event: LogEvent) => event.origin === 'thread',
  process: (event: LogEvent) => event.origin === 'process',
};

export function origin(action: Action, origin: keyof typeof ORIGINS): Filter {
  return matching(
    'origin',
    action,
    origin,
    choose(ORIGINS, origin, 'the origin of filters.origin()'),
  );
}

const NEST_START_UP = new Set([
  'NestFactory',
  'InstanceLoader',
  'RoutesResolver',
  'RouterExplorer',
  'WebSocketsController',
  'GraphQLModule',
  'NestApplication',
  'NestMicroservice',
]);

/** Matches the progress reports of Nest and Fastify as they start, but never their warnings. */
export function startup(action: Action): Filter {
  return matching('startup', action, '', (event) => {
    if (RANK[event.level] >= RANK.warning) return false;
    // Nest's contexts are class names, which a bundler may turn into `_Name` or `Name2`.
    const context = moduleOf(event)?.replace(/^_|\d$/g, '') ?? '';
    return NEST_START_UP.has(context) || !!event.message?.startsWith('Server listening at ');
  });
}

import { type Filter, formatName } from '../model/contracts.js';
import type { Fields } from '../model/event.js';
import type { Threshold } from '../model/level.js';
import type { Limits } from '../secrets/rules.js';
import { snapshotFields } from '../values/snapshot.js';
import { escapeControls } from '../model/text.js';
import type { Named } from './chains.js';
import { activeConfig } from './store.js';

/** The configuration in force, as data. Functions are given by name, and the metadata is scrubbed. */
export interface Configuration {
  level: Threshold;
  modules: Record<string, Threshold>;
  metadata: Fields;
  translators: string[];
  filters: string[];
  handlers: Record<
    string,
    {
      type: string;
      target?: string;
      level: Threshold;
      format?: string;
      filters: string[];
      otherwise: 'log' | 'stop';
    }
  >;
  /** What was added to the default scrubbing. */
  scrub: Record<'keys' | 'patterns' | 'paths' | 'functions' | 'except', string[]> & {
    driverValues?: boolean;
    personal?: 'hidden' | 'hashed';
  };
  limits: Limits;
  /** The other settings that have been given. */
  options: Fields;
}

function nameOf({ name }: { name: string }): string {
  return name || 'anonymous';
}

function namesOf(chain: readonly Filter[], named: Named | null | undefined): string[] {
  const given = Object.keys(named ?? {}).filter((name) => named?.[name]);
  return [...chain.slice(0, chain.length - given.length).map(nameOf), ...given];
}

export function configuration(): Configuration {
  const config = activeConfig();
  const { level = 'info', modules, scrub, ...others } = config.settings;
  const described = ['metadata', 'translators', 'filters', 'handlers', 'limits'];
  const handlers = config.handlers.map(({ name, handler, route }) => {
    const { type, target } = handler.builtIn;
    const format = route.format && (formatName(route.format) ?? 'custom');
    const { level, otherwise } = route;
    const filters = namesOf(route.filters, others.handlers?.[name]?.options.namedFilters);
    return [
      name,
      { type, ...(target && { target }), level, ...(format && { format }), filters, otherwise },
    ];
  });
  return structuredClone({
    level,
    modules: Object.fromEntries(
      Object.entries(modules ?? {}).filter(([, own]) => own),
    ) as Configuration['modules'],
    metadata: config.metadata.safe,
    translators: namesOf(config.translators, config.named.translators),
    filters: namesOf(config.filters, config.named.filters),
    handlers: Object.fromEntries(handlers) as Configuration['handlers'],
    scrub: {
      keys: scrub?.keys?.map(String) ?? [],
      patterns: scrub?.patterns?.map(String) ?? [],
      paths: scrub?.paths ?? [],
      functions: scrub?.functions?.map(nameOf) ?? [],
      except: scrub?.except ?? [],
      ...(scrub?.driverValues !== undefined && { driverValues: scrub.driverValues }),
      ...(scrub?.personal && { personal: scrub.personal === true ? 'hidden' : 'hashed' }),
    },
    limits: config.rules.limits,
    options: snapshotFields(
      Object.fromEntries(Object.entries(others).filter(([key]) => !described.includes(key))),
      config.rules,
    ),
  });
}

/** The configuration in force, for people. */
export function configurationTable(): string {
  const { handlers, options, ...general } = configuration();
  const settings = Object.entries({ ...general, ...options })
    .map(([name, value]) => [name, cell(value)])
    .filter(([, text]) => text !== '');
  const outputs = Object.entries(handlers).map(([name, handler]) => {
    const { type, target, level, format, filters, otherwise } = handler;
    return [
      name,
      target ? `${type} ${target}` : type,
      level,
      format ?? '-',
      otherwise,
      cell(filters),
    ];
  });
  const header = ['handler', 'output', 'level', 'format', 'otherwise', 'filters'];
  return `${table(settings)}\n\n${table([header, ...outputs])}`;
}

function cell(value: unknown): string {
  if (Array.isArray(value)) return value.map(cell).join(', ');
  if (typeof value !== 'object' || value === null) return String(value);
  return Object.entries(value)
    .filter(([, member]) => cell(member) !== '')
    .map(
      ([key, member]) =>
        `${key}=${typeof member === 'object' ? JSON.stringify(member) : cell(member)}`,
    )
    .join(' ');
}

function table(rows: string[][]): string {
  const width = (column: number): number =>
    Math.max(...rows.map((row) => row[column]?.length ?? 0));
  return rows
    .map((row) => row.map((text, column) => text.padEnd(width(column))).join('  '))
    .map((line) => escapeControls(line.trimEnd()))
    .join('\n');
}

import type { Config } from '../config/resolve.js';
import type { Scope } from '../context/scope.js';
import { type Fields, type Value, underscored } from '../model/event.js';
import type { Level } from '../model/level.js';
import { dispatch } from './dispatch.js';
import { now } from './emit.js';
import { type Source, metadataOf } from './source.js';

/** The line that ends a request or a task. */
export interface ClosingLine {
  kind: 'request' | 'task';
  level: Level;
  message: string;
  /** Already scrubbed. The unit's totals are added to it. */
  fields: Record<string, Value>;
  /** Names that only the unit may fill, even when it leaves them out. */
  reserved: ReadonlySet<string>;
}

export function writeClosingLine(
  { kind, level, message, fields, reserved }: ClosingLine,
  source: Source,
  scope: Scope,
  config: Config,
): void {
  const { rules } = config;
  for (const [name, total] of scope.unit?.totals?.read() ?? []) {
    const { alias = name, reserved: builtIn } = rules.keyInfo(name);
    const taken = builtIn || reserved.has(alias) || Object.hasOwn(fields, alias);
    fields[taken ? underscored(alias, fields) : alias] = total;
  }
  const metadata = makeWay(metadataOf(source, scope, config), fields, reserved);
  const text = rules.text(message, rules.limits.message);
  dispatch({ level, time: now(config), message: text, fields, metadata, kind }, scope, config);
}

/** Metadata with the name of one of the line's own fields is kept, with a leading underscore. */
function makeWay(metadata: Fields, fields: Fields, reserved: ReadonlySet<string>): Fields {
  const clashes = (key: string): boolean => reserved.has(key) || Object.hasOwn(fields, key);
  if (!Object.keys(metadata).some(clashes)) return metadata;
  return Object.fromEntries(
    Object.entries(metadata).map(([key, value]) => [
      clashes(key) ? underscored(key, metadata, fields) : key,
      value,
    ]),
  );
}

// Holds the configuration in force. Later sources win: defaults, code, environment, file.
import { type Installed, isBuiltIn } from '../handlers/installed.js';
import { stdout } from '../handlers/stdio.js';
import type { Format } from '../model/contracts.js';
import { RANK } from '../model/level.js';
import { shared } from '../model/shared.js';
import { DEFAULT_FLUSH_TIMEOUT, ending } from '../output/ending.js';
import { reportLimited } from '../runtime/faults.js';
import { inForce } from '../values/in-force.js';
import { type Environment, readEnvironment } from './environment.js';
import { overlayFile } from './file-settings.js';
import { followConfigFile } from './file.js';
import { type Config, resolveConfig } from './resolve.js';
import { type CheckedSettings, mergeSettings, readSettings } from './settings.js';

interface Sources {
  readonly code: CheckedSettings;
  readonly environment: Environment;
  readonly file: CheckedSettings;
}

const store = shared('config', () => ({
  active: undefined as { sources: Sources; config: Config } | undefined,
  /** Removed handlers that are still flushing. */
  retiring: new Map<Installed, Promise<void>>(),
  /** Custom handlers that the file hides. They stay open, since we could not open them again. */
  hidden: [] as Installed[],
}));

/**
 * No call below `floor` is logged anywhere, so that is all a disabled call reads. `scoped` is the
 * lowest rank that any scope has asked for; there is no telling when the last such scope ends.
 */
export const gate = shared('gate', () => ({ floor: RANK.all, scoped: RANK.none }));

export function openGateTo(rank: number): void {
  gate.scoped = Math.min(gate.scoped, rank);
  gate.floor = Math.min(gate.floor, rank);
}

export function activeConfig(): Config {
  return (store.active ?? start()).config;
}

/** The environment is read at first use, not at import, so that `dotenv` can come between. */
function start(aboutToForward = false): { sources: Sources; config: Config } {
  const code = readSettings({ handlers: { default: stdout() } }, 'defaults');
  const first = apply({ code, environment: readEnvironment(), file: {} });
  const current = (): Sources => (store.active ?? first).sources;
  followConfigFile({
    apply: (file) => void apply({ ...current(), file }, aboutToForward),
    hasHandler: (name) => hasHandler(name) || forwards(current().code),
  });
  aboutToForward = false;
  return store.active ?? first;
}

/** Whether the program or the file has given a handler this name, even if the file hides it. */
function hasHandler(name: string): boolean {
  const { code, file } = store.active?.sources ?? {};
  return Boolean(code?.handlers?.[name]?.handler ?? file?.handlers?.[name]?.handler);
}

/** Then the file's handlers are the parent's business: here they would double lines, or be refused. */
function forwards({ handlers = {} }: CheckedSettings): boolean {
  return Object.values(handlers).some(
    (entry) =>
      entry?.handler && isBuiltIn(entry.handler) && entry.handler.builtIn.type === 'forward',
  );
}

/** Merges the program's settings in. If it throws, nothing has changed. */
export function applyCode(settings: CheckedSettings): Config {
  const { sources } = store.active ?? start(forwards(settings));
  for (const [name, entry] of Object.entries(settings.handlers ?? {})) {
    if (entry && !entry.handler && !hasHandler(name)) {
      throw new TypeError(
        `canonlog: handlers.${name} has no log function, and there is no such handler to change`,
      );
    }
  }
  return apply({ ...sources, code: mergeSettings(sources.code, settings) }).config;
}

function apply(sources: Sources, aboutToForward = false): { sources: Sources; config: Config } {
  const { code, environment } = sources;
  const file = aboutToForward || forwards(code) ? { ...sources.file, handlers: {} } : sources.file;
  const before = [...(store.active?.config.handlers ?? []), ...store.hidden];
  const settings = overlayFile(mergeSettings(code, environment.settings), file);
  const forcedFormat = (name: string): Format | undefined =>
    file.handlers?.[name]?.options.format ? undefined : environment.format;
  const config = resolveConfig(settings, forcedFormat, before);

  const active = (store.active = { sources, config });
  gate.floor = Math.min(gate.scoped, config.rank, ...config.modules.values());
  inForce.rules = config.rules;
  ending.timeout = settings.flushTimeout ?? DEFAULT_FLUSH_TIMEOUT;
  const gone = before.filter((old) => !config.handlers.includes(old));
  store.hidden = gone.filter(
    ({ name, given }) => !isBuiltIn(given) && code.handlers?.[name]?.handler === given,
  );
  // A custom handler may still be in use under another name.
  const open = new Set([...config.handlers, ...store.hidden].map(({ given }) => given));
  for (const old of gone) retire(old, open.has(old.given));
  return active;
}

function retire(installed: Installed, staysOpen: boolean): void {
  const { handler, name } = installed;
  const done = Promise.resolve(staysOpen ? handler.flush?.({ fsync: false }) : handler.close?.())
    .catch((error) => reportLimited(`close ${name}`, `handler ${name} failed to close`, error))
    .then(() => void store.retiring.delete(installed));
  store.retiring.set(installed, done);
}

export function retiringHandlers(): ReadonlyMap<Installed, Promise<void>> {
  return store.retiring;
}

// Holds the configuration in force. Later sources win: defaults, code, environment, file.
import { type Installed, isBuiltIn } from '../handlers/installed.js';
import { stdout } from '../handlers/stdio.js';
import type { Format } from '../model/contracts.js';
import { RANK } from '../model/level.js';
import { shared } from '../model/shared.js';
import { DEFAULT_FLUSH_TIMEOUT, ending } from '../output/ending.js';
import { attempt, reportLimited, reportOnce } from '../runtime/faults.js';
import { inForce } from '../secrets/in-force.js';
import { type Environment, readEnvironment } from './environment.js';
import { followConfigFile } from './file.js';
import { type Config, resolveConfig } from './resolve.js';
import { type CheckedSettings, mergeSettings, overlayFile, readSettings } from './settings.js';

interface Sources {
  readonly code: CheckedSettings;
  readonly environment: Environment;
  readonly file: CheckedSettings;
}

interface Active {
  sources: Sources;
  readonly config: Config;
}

/** Version 0.1.0 reads and writes this too, when a library has brought it into the process. */
const store = shared('config', () => ({
  active: undefined as Active | undefined,
  /** Removed handlers that are still flushing. */
  retiring: new Map<Installed, Promise<void>>(),
  /** Custom handlers that the file hides. They stay open, since we could not open them again. */
  hidden: [] as Installed[],
}));

/** The same as `store.active`, from the first use of this version on. Only this version sets it. */
const own = shared('config.2', () => ({ active: undefined as Active | undefined }));

/**
 * No call below `floor` is logged anywhere, so that is all a disabled call reads. `scoped` is the
 * lowest rank that any scope has asked for; there is no telling when the last such scope ends.
 */
export const gate = shared('gate', () => ({ floor: RANK.all, scoped: RANK.none }));

export function openGateTo(rank: number): void {
  gate.scoped = Math.min(gate.scoped, rank);
  gate.floor = Math.min(gate.floor, rank);
}

/** What follows a setting from outside the pipeline, as the capture of `console` does. */
const watchers = shared(
  'config watchers',
  () => new Map<string, (settings: CheckedSettings) => void>(),
);

/** Tells `watch` of each configuration, starting with the one in force. A name has one watcher. */
export function watchConfig(name: string, watch: (settings: CheckedSettings) => void): void {
  if (watchers.has(name)) return;
  watchers.set(name, watch);
  if (own.active) watch(own.active.config.settings);
}

function tellWatchers({ settings }: Config): void {
  for (const [name, watch] of watchers) attempt(`applying ${name}`, () => watch(settings));
}

/** For a plugin that was given its options in code. */
export function ignoreRequestsInFile(): void {
  watchConfig('requests', ({ requests = {} }) => {
    if (Object.keys(requests).length === 0) return;
    reportOnce(
      "the configuration file's requests are for canonlog/auto; a plugin takes its options in code, and ignores them",
    );
  });
}

/** Always compiled by this version, whichever copy of core was configured last. */
export function activeConfig(): Config {
  return (own.active ?? start()).config;
}

/** The environment is read at first use, not at import, so that `dotenv` can come between. */
function start(aboutToForward = false): Active {
  const older = store.active?.sources;
  const code = readSettings({ handlers: { default: stdout() } }, 'defaults');
  const first = apply(older ?? { code, environment: readEnvironment(), file: {} });
  const current = (): Active => own.active ?? first;
  Object.defineProperty(store, 'active', {
    get: current,
    set(next: Active) {
      if (next !== own.active) recompile(next, current());
    },
  });
  if (process.env.LOG_CONFIG)
    followConfigFile({
      apply: (file) => void apply({ ...current().sources, file }, aboutToForward),
      hasHandler: (name) => hasHandler(name) || forwards(current().sources.code),
      alreadyOpen: Object.values(older?.file.handlers ?? {}).some((entry) => entry?.handler),
    });
  aboutToForward = false;
  return current();
}

/**
 * Version 0.1.0 is storing a configuration that it compiled, without our scrubbing and without the
 * settings that it does not know. It goes on to use that object, so ours is copied into it.
 */
function recompile(next: Active, last: Active): void {
  const { code } = next.sources;
  // Its merge keeps only the lists of `scrub`, and leaves none after `scrub: null`.
  const scrub = code.scrub?.keys ? { ...last.sources.code.scrub, ...code.scrub } : {};
  // It may refuse a file that we can read, so only our reading of the file counts.
  next.sources = { ...last.sources, code: { ...code, scrub } };
  const before = openHandlers();
  const opened = next.config.handlers.filter((one) => !before.includes(one));
  Object.assign(next.config, compile(next.sources, [...before, ...opened]));
  own.active = next;
  for (const one of opened) if (!next.config.handlers.includes(one)) retire(one, false);
  tellWatchers(next.config);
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
  const { sources } = own.active ?? start(forwards(settings));
  for (const [name, entry] of Object.entries(settings.handlers ?? {})) {
    if (entry && !entry.handler && !hasHandler(name)) {
      throw new TypeError(
        `canonlog: handlers.${name} has no log function, and there is no such handler to change`,
      );
    }
  }
  return apply({ ...sources, code: mergeSettings(sources.code, settings) }).config;
}

function openHandlers(): Installed[] {
  return [...(store.active?.config.handlers ?? []), ...store.hidden];
}

function compile(sources: Sources, open: Installed[], aboutToForward = false): Config {
  const { code, environment } = sources;
  const file = aboutToForward || forwards(code) ? { ...sources.file, handlers: {} } : sources.file;
  const settings = overlayFile(mergeSettings(code, environment.settings), file);
  const forcedFormat = (name: string): Format | undefined =>
    file.handlers?.[name]?.options.format ? undefined : environment.format;
  return resolveConfig(settings, forcedFormat, open, own.active?.config);
}

function apply(sources: Sources, aboutToForward = false): Active {
  const { code } = sources;
  const before = openHandlers();
  const config = compile(sources, before, aboutToForward);
  const active = (store.active = own.active = { sources, config });
  const wished = config.settings.debugFor ? RANK.debug : RANK.none;
  gate.floor = Math.min(gate.scoped, wished, config.rank, ...config.modules.values());
  inForce.rules = config.rules;
  ending.timeout = config.settings.flushTimeout ?? DEFAULT_FLUSH_TIMEOUT;
  const gone = before.filter((old) => !config.handlers.includes(old));
  store.hidden = gone.filter(
    ({ name, given }) => !isBuiltIn(given) && code.handlers?.[name]?.handler === given,
  );
  // A custom handler may still be in use under another name.
  const open = new Set([...config.handlers, ...store.hidden].map(({ given }) => given));
  for (const old of gone) retire(old, open.has(old.given));
  tellWatchers(config);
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

// Keeps the file that LOG_CONFIG names in force.
import { stat } from 'node:fs';
import { resolve } from 'node:path';
import { setInterval, setTimeout } from 'node:timers';
import { attempt, report } from '../runtime/faults.js';
import { readVariable } from './environment.js';
import { parseJson } from './file-json.js';
import { type MadeHandlers, readFileSettings, readHiding } from './file-settings.js';
import { readText } from './file-text.js';
import type { CheckedSettings } from './settings.js';

/** Polling sees what `fs.watch` misses: swapped links, network mounts, a file that comes later. */
const POLL_INTERVAL = 250;

/** What stops a file can clear while it stays the same, as when the last process frees its lock. */
const RETRY_INTERVAL = 2000;

/** The program may add a handler this long after it starts, before the name is taken for a slip. */
const START_UP = 10_000;

export interface FileHost {
  /** If it throws, nothing has changed. */
  apply(settings: CheckedSettings): void;
  hasHandler(name: string): boolean;
  /** Whether an older copy of core has applied the file, and opened handlers that should stay. */
  readonly alreadyOpen: boolean;
}

/** Applies the file at once, and again whenever it changes. It never throws. */
export function followConfigFile(host: FileHost): void {
  const path = readVariable('LOG_CONFIG', (text) => resolve(text));
  if (path === undefined) return;
  const file = new ConfigFile(path, host);
  file.load(true);
  setTimeout(() => file.reportUnknownHandlers(), START_UP).unref();
  const reload = (settled: boolean): void => {
    if (file.load(settled)) file.reportUnknownHandlers();
  };
  poll(path, reload);
  setInterval(() => file.refused && reload(false), RETRY_INTERVAL).unref();
}

/**
 * Calls `visit` when the file has changed, and once more when it has then stayed the same. The
 * second call also catches a write too close to the one before for timestamps to tell them apart.
 */
function poll(path: string, visit: (settled: boolean) => void): void {
  let last: string | undefined;
  let settled = false;

  function look(): void {
    stat(path, { bigint: true }, (error, stats) => {
      const state = error?.code ?? [stats.ino, stats.size, stats.mtimeNs, stats.ctimeNs].join();
      if (state !== last || !settled) visit((settled = state === last));
      last = state;
      setTimeout(look, POLL_INTERVAL).unref();
    });
  }
  setTimeout(look, POLL_INTERVAL).unref();
}

class ConfigFile {
  refused = false;

  private applied: string | undefined;
  private hiding: string | undefined;
  private reported: string | undefined;
  private made: MadeHandlers = new Map();
  private changedHandlers: string[] = [];

  constructor(
    private readonly path: string,
    private readonly host: FileHost,
  ) {
    if (host.alreadyOpen) this.applied = attempt(undefined, () => readText(path));
  }

  /** Returns whether anything new was applied. A file that has not settled may be half written. */
  load(settled: boolean): boolean {
    let text: string | undefined;
    try {
      text = readText(this.path);
      const changed = text !== this.applied;
      if (changed) this.apply(text);
      this.reported = undefined;
      this.refused = false;
      return changed;
    } catch (error) {
      this.refused = true;
      if (this.applied === undefined && text !== undefined) this.hideSecrets(text);
      const cause = (error as Error).message.replace(/^canonlog: /, '');
      const version = `${cause}\n${text}`;
      if (settled && version !== this.reported) {
        this.reported = version;
        report(`LOG_CONFIG ${this.path} is not applied: ${cause}`);
      }
      return false;
    }
  }

  reportUnknownHandlers(): void {
    for (const name of this.changedHandlers.splice(0)) {
      if (this.host.hasHandler(name)) continue;
      report(
        `LOG_CONFIG ${this.path}: handlers.${name} has no effect until there is such a handler`,
      );
    }
  }

  /** With no earlier version to keep, a fault elsewhere in the file would let its secrets out. */
  private hideSecrets(text: string): void {
    if (text === this.hiding) return;
    this.hiding = text;
    attempt(undefined, () => this.host.apply(readHiding(parseJson(text))));
  }

  private apply(text: string): void {
    const { settings, made } = readFileSettings(parseJson(text), this.made);
    this.host.apply(settings);
    this.applied = text;
    this.made = made;
    this.changedHandlers = Object.entries(settings.handlers ?? {})
      .filter(([, entry]) => !entry?.handler)
      .map(([name]) => name);
  }
}

import { namedFormat } from '../formats/named.js';
import type { Format } from '../model/contracts.js';
import type { Threshold } from '../model/level.js';
import { threshold } from '../model/options.js';
import { report } from '../runtime/faults.js';
import { type CheckedSettings, moduleName } from './settings.js';

export interface Environment {
  readonly settings: CheckedSettings;
  readonly format: Format | undefined;
}

export function readEnvironment(): Environment {
  return {
    settings: readVariable('LOG_LEVEL', levels) ?? {},
    format: readVariable('LOG_FORMAT', namedFormat),
  };
}

/** A wrong value gets one warning and is ignored: a typing error must not stop a service. */
export function readVariable<T>(
  name: string,
  parse: (text: string, name: string) => T,
): T | undefined {
  const text = unquote(process.env[name] ?? '');
  try {
    return text === '' ? undefined : parse(text, name);
  } catch (error) {
    report(`${(error as Error).message.replace(/^canonlog: /, '')}; ${name} is ignored`);
    return undefined;
  }
}

/** `docker run --env-file` keeps quotes, and a file from Windows leaves a CR or a byte-order mark. */
function unquote(text: string): string {
  return text
    .trim()
    .replace(/^(["'])(.*)\1$/s, '$2')
    .trim();
}

/** `info,db=debug` */
function levels(text: string, name: string): CheckedSettings {
  const settings: CheckedSettings = {};
  const modules = new Map<string, Threshold>();
  for (const part of text.replace(/\s*=\s*/g, '=').split(/[\s,;]+/)) {
    const equals = part.indexOf('=');
    if (equals >= 0) {
      const module = moduleName(part.slice(0, equals), `a module's name in ${name}`);
      modules.set(module, threshold(unquote(part.slice(equals + 1)), `${module} in ${name}`));
    } else if (part !== '') {
      settings.level = threshold(part, name);
    }
  }
  return { ...settings, modules: Object.fromEntries(modules) };
}

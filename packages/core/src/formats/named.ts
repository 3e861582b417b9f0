import type { Format } from '../model/contracts.js';
import { oneOf } from '../model/options.js';
import { json } from './json.js';
import { logfmt } from './logfmt.js';
import { pretty } from './pretty.js';
import { text } from './text.js';

const FORMATS: Readonly<Record<string, () => Format>> = {
  json,
  logfmt,
  pretty,
  text,
  datadog: () => json({ preset: 'datadog' }),
  gcp: () => json({ preset: 'gcp' }),
  ecs: () => json({ preset: 'ecs' }),
  opensearch: () => json({ preset: 'opensearch' }),
};

/** A format by the name that `LOG_FORMAT` and the configuration file use. */
export function namedFormat(value: unknown, path: string): Format {
  return (FORMATS[oneOf(...Object.keys(FORMATS))(value, path)] as () => Format)();
}

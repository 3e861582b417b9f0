import type { Format } from '../model/contracts.js';
import { type Reader, oneOf } from '../model/options.js';
import { json } from './json.js';
import { pretty } from './pretty.js';

const FORMATS: Readonly<Record<string, () => Format>> = { json, pretty };

/** A format by the name that `LOG_FORMAT` and the configuration file use. */
export const namedFormat: Reader<Format> = (value, path) =>
  (FORMATS[oneOf(...Object.keys(FORMATS))(value, path)] as () => Format)();

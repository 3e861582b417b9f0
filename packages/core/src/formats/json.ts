import { type Format, builtInFormat } from '../model/contracts.js';
import { type Reader, callback, listOf, oneOf, options } from '../model/options.js';
import { applyMappings } from './apply-mappings.js';
import { encode } from './encode.js';
import { plainJson } from './json-line.js';
import { type Mapping, onlyMoves } from './mappings.js';
import { datadog } from './presets/datadog.js';
import { ecs } from './presets/ecs.js';
import { gcp } from './presets/gcp.js';
import { encodeWithFractions, opensearch } from './presets/opensearch.js';
import type { Preset } from './presets/unclaimed.js';
import { isoTime } from './time.js';

export interface JsonOptions {
  /** The names, types and units of a back end. */
  preset?: 'datadog' | 'gcp' | 'ecs' | 'opensearch' | undefined;
  /** Applied in order, after the preset. */
  map?: Mapping | readonly Mapping[] | undefined;
}

const noPreset: Preset = ({ level, message, metadata, fields }, time) => ({
  time,
  level,
  ...(message !== undefined && { msg: message }),
  ...metadata,
  ...fields,
});

const mappings: Reader<Mapping[]> = (value, path) =>
  Array.isArray(value)
    ? listOf(callback<Mapping>())(value, path)
    : [callback<Mapping>()(value, path)];

const readOptions = options({
  preset: oneOf('datadog', 'gcp', 'ecs', 'opensearch'),
  map: mappings,
});

/** One JSON object a line: `time`, `level`, `msg`, the metadata, then the fields. */
export function json(given?: JsonOptions): Format {
  const { preset, map = [] } = readOptions(given, 'json()');
  if (!preset && map.length === 0) return plainJson();

  const lineOf = preset ? { datadog, gcp, ecs, opensearch }[preset] : noPreset;
  const write = preset === 'opensearch' ? encodeWithFractions : encode;
  const format: Format = (event, context) =>
    write(applyMappings(map, lineOf(event, isoTime(event.time, context?.microseconds)), event));
  // With a user's function in it, it needs the same guard as a format that is all the user's.
  return map.every(onlyMoves) ? builtInFormat(preset ?? 'json', format) : format;
}

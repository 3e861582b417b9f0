import { type Format, builtInFormat } from '../model/contracts.js';
import { type Fields, NO_FIELDS } from '../model/event.js';
import { encodeMembers, quote } from './encode.js';
import { isoTime } from './time.js';

/** One JSON object a line: `time`, `level`, `msg`, the metadata, then the fields. */
export function json(): Format {
  // Lines of one scope share their metadata object until it changes.
  let metadata: Fields = NO_FIELDS;
  let encodedMetadata = '';

  return builtInFormat('json', (event, context) => {
    if (event.metadata !== metadata) {
      encodedMetadata = encodeMembers(event.metadata);
      metadata = event.metadata;
    }
    const time = isoTime(event.time, context?.microseconds);
    const message = event.message === undefined ? '' : `,"msg":${quote(event.message)}`;
    return `{"time":"${time}","level":"${event.level}"${message}${encodedMetadata}${encodeMembers(event.fields)}}`;
  });
}

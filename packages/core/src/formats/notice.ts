import type { LogEvent } from '../model/event.js';

/** The count in a notice of lost lines. No format may leave it out, or the loss would be silent. */
export function droppedCount({ fields, metadata }: LogEvent): number | undefined {
  const { dropped } = fields;
  return typeof dropped === 'number' && metadata.module === 'canonlog' ? dropped : undefined;
}

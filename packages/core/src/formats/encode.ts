import type { Value } from '../model/event.js';
import { escapeControls } from '../model/text.js';

/** JSON that is also safe on a terminal. */
export function encode(value: Value): string {
  return escapeControls(JSON.stringify(value));
}

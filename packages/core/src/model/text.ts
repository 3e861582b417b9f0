export const FILTERED = '[FILTERED]';
export const TRUNCATED = '(truncated)';

/** Ends text that is searched only in part. Its `@` ends a URL's password that was cut. */
export const CUT = '@\0';

/** The key that marks an object as having lost other keys. */
export const TRUNCATED_KEY = '_truncated';

const encoder = new TextEncoder();

export function fits(text: string, bytes: number): boolean {
  return text.length * 3 <= bytes || (text.length <= bytes && Buffer.byteLength(text) <= bytes);
}

/** The longest start of `text` that takes at most `bytes` in UTF-8, in whole characters. */
export function firstBytes(text: string, bytes: number): string {
  if (fits(text, bytes)) return text;
  return text.slice(
    0,
    encoder.encodeInto(text.slice(0, bytes + 1), Buffer.allocUnsafe(bytes)).read,
  );
}

export function cutText(text: string, bytes: number): string {
  return fits(text, bytes) ? text : `${firstBytes(text, bytes)} ${TRUNCATED}`;
}

// What can end a line, drive a terminal or reverse the direction of text.
const CONTROL = /[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/;
const CONTROLS = new RegExp(CONTROL, 'g');
const SHORT_ESCAPES: Readonly<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

export function hasControls(text: string): boolean {
  return CONTROL.test(text);
}

/** Spells control characters as JSON would, so that the text is one harmless line. */
export function escapeControls(text: string): string {
  return CONTROL.test(text) ? text.replace(CONTROLS, escapeControl) : text;
}

function escapeControl(control: string): string {
  return SHORT_ESCAPES[control] ?? `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/** The escapes of whole UTF-8 characters. Decoding anything else would throw, which is slow. */
const WELL_FORMED =
  /(?:%[0-7][\da-f]|(?:%c[2-9a-f]|%d[\da-f]|%e0%[ab][\da-f]|%ed%[89][\da-f]|(?:%e[1-9abcef]|%f0%[9ab][\da-f]|%f[1-3]%[89ab][\da-f]|%f4%8[\da-f])%[89ab][\da-f])%[89ab][\da-f])+/gi;

/** Percent-decodes what is well-formed, and leaves the rest. */
export function percentDecode(text: string): string {
  if (!text.includes('%') || !/%[\da-f]{2}/i.test(text)) return text;
  return text.replace(WELL_FORMED, decodeURIComponent);
}

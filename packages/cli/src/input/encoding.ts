/** The length of UTF-16's byte-order mark. */
export const MARK_BYTES = 2;

const ENCODINGS: Record<string, string> = { fffe: 'utf-16le', feff: 'utf-16be' };

/** Turns the chunks of one stream into UTF-8. */
export type Decoder = (chunk: Buffer) => Buffer;

/** A stream is UTF-8 unless it starts with the mark of UTF-16, as what PowerShell redirects does. */
export function decoderFor(head: Buffer): Decoder {
  const encoding = ENCODINGS[head.toString('hex', 0, MARK_BYTES)];
  if (!encoding) return (chunk) => chunk;
  const decoder = new TextDecoder(encoding);
  return (chunk) => Buffer.from(decoder.decode(chunk, { stream: true }));
}

/** How many bytes from the start of a stream `decoderFor` wants to see. */
export const SNIFF_BYTES = 4;

/** Turns the chunks of one stream into UTF-8. */
export type Decoder = (chunk: Buffer) => Buffer;

/** Windows PowerShell redirects to UTF-16. Without a mark, its zero bytes give it away. */
export function decoderFor(head: Buffer): Decoder {
  const [a, b, c, d] = head;
  if ((a === 0xff && b === 0xfe) || (a && b === 0 && c && d === 0)) return from('utf-16le');
  if ((a === 0xfe && b === 0xff) || (a === 0 && b && c === 0 && d)) return from('utf-16be');
  return (chunk) => chunk;
}

function from(encoding: string): Decoder {
  const decoder = new TextDecoder(encoding);
  return (chunk) => Buffer.from(decoder.decode(chunk, { stream: true }));
}

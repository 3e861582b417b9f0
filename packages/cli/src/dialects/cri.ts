// Kubernetes' log files, as containerd and CRI-O write them: `TIME stdout F text`. A long line is cut
// into pieces, even inside a character, and all but the last have `P` in place of `F`.
import type { Stream } from '../input/lines.js';

const HEAD = /^(\d{4}-\d\d-\d\dT\S+ (stdout|stderr)) ([PF])(?: |$)/;
const MAX_HEAD_BYTES = 48;
const HYPHEN = 0x2d;

export interface CriPiece {
  stream: Stream;
  isLast: boolean;
  /** What would stand before the text if the line had not been cut. */
  prefix: string;
  textStart: number;
}

export function criPiece(bytes: Buffer, start: number, end: number): CriPiece | undefined {
  // Every line comes through here, and few start with a date.
  if (bytes[start + 4] !== HYPHEN) return undefined;
  const match = HEAD.exec(bytes.toString('latin1', start, Math.min(end, start + MAX_HEAD_BYTES)));
  if (!match) return undefined;
  return {
    stream: match[2] as Stream,
    isLast: match[3] === 'F',
    prefix: `${match[1]} F `,
    textStart: start + match[0].length,
  };
}

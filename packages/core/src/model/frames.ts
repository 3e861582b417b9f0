import { CUT } from './text.js';

const FRAME = '\n    at ';
const FRAME_ENDS = ')>0123456789';
const LONGEST_FRAME = 1024;
const MOST_FRAMES = 200;

/** Where the frames that end a text begin, or else its length. Those from `known` on are not read. */
export function startOfFrames(text: string, known: number = text.length): number {
  let start = known;
  for (let count = 0; count < MOST_FRAMES && start > 0; count++) {
    if (!FRAME_ENDS.includes(text.charAt(start - 1)) && !text.endsWith(CUT, start)) break;
    const from = Math.max(start - LONGEST_FRAME, 0);
    const line = from + text.slice(from, start).lastIndexOf('\n');
    if (line < from || !text.startsWith(FRAME, line)) break;
    start = line;
  }
  return start;
}

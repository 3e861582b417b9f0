// Looks at bytes four at a time, which is about twice as fast as one by one (bench/command.js).

export const WORD = 4;

/** A copy of at least four bytes, and what they were found to mean. */
export class Known<Meaning> {
  readonly length: number;
  readonly meaning: Meaning;
  readonly #words: Int32Array;

  constructor(view: DataView, start: number, end: number, meaning: Meaning) {
    this.length = end - start;
    this.meaning = meaning;
    // The last word overlaps the one before it, unless the length divides by four.
    this.#words = new Int32Array(Math.ceil(this.length / WORD));
    for (let index = 0; index < this.#words.length; index++) {
      this.#words[index] = view.getInt32(Math.min(start + index * WORD, end - WORD), true);
    }
  }

  /** Whether the same bytes stand at `at`, and before `end`. */
  isAt(view: DataView, at: number, end: number): boolean {
    if (at + this.length > end) return false;
    const words = this.#words;
    const last = words.length - 1;
    for (let index = 0; index < last; index++) {
      if (view.getInt32(at + index * WORD, true) !== words[index]) return false;
    }
    return view.getInt32(at + this.length - WORD, true) === words[last];
  }
}

/** 32 bits, of which the high ones are the best mixed. */
export function hashOf(view: DataView, start: number, end: number): number {
  let hash = end - start;
  let at = start;
  for (; at <= end - WORD; at += WORD) hash = mix(hash, view.getInt32(at, true));
  for (; at < end; at++) hash = mix(hash, view.getUint8(at));
  return hash;
}

function mix(hash: number, bits: number): number {
  return Math.imul(((hash << 13) | (hash >>> 19)) ^ bits, 0x9e3779b1);
}

/** Steps inside a string to its first quote, backslash or control character, or to near `end`. */
export function skipPlainWords(view: DataView, at: number, end: number): number {
  for (; at <= end - WORD; at += WORD) {
    const word = view.getInt32(at, true);
    // Subtracting sets the top bit of a byte that is below 0x20, or that the XOR has made zero.
    const controls = (word - 0x20202020) | 0;
    const quotes = ((word ^ 0x22222222) - 0x01010101) | 0;
    const backslashes = ((word ^ 0x5c5c5c5c) - 0x01010101) | 0;
    const found = (controls | quotes | backslashes) & ~word & 0x80808080;
    if (found !== 0) return at + ((31 - Math.clz32(found & -found)) >> 3);
  }
  return at;
}

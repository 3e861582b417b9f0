export const MAX_LINE_MIB = 4;
const MAX_LINE_BYTES = MAX_LINE_MIB * 1024 * 1024;

/** The start of a line whose end is still to come. Past the limit, it keeps nothing more. */
export class HeldLine {
  #bytes = Buffer.alloc(0);
  #size = 0;

  get isEmpty(): boolean {
    return this.#size === 0;
  }

  get isTooLong(): boolean {
    return this.#size > MAX_LINE_BYTES;
  }

  add(part: Buffer): void {
    const at = this.#size;
    this.#size += part.length;
    if (this.isTooLong) return;
    if (this.#size > this.#bytes.length) {
      this.#bytes = Buffer.concat([this.#bytes], Math.min(2 * this.#size, MAX_LINE_BYTES));
    }
    part.copy(this.#bytes, at);
  }

  /** Empties it. The bytes last until the next `add`, and are undefined if there were too many. */
  take(): Buffer | undefined {
    const bytes = this.isTooLong ? undefined : this.#bytes.subarray(0, this.#size);
    this.#size = 0;
    return bytes;
  }
}

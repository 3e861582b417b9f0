/** The default size of the queue of the SDK's batch processor. */
const SDK_QUEUE = 2048;

/**
 * The SDK drops what does not fit its queue, and tells nobody. So it gets no more than a queue's
 * worth until a flush has made room. The rest waits here, where core bounds it and counts the drops.
 */
export class Pacer {
  /** Records that were handed over, and that no finished flush has covered. */
  unconfirmed = 0;
  readonly waiting: (() => void)[] = [];

  private flushing: Promise<void> | undefined;

  /** `flushProvider` must not reject. */
  constructor(private readonly flushProvider: () => Promise<void>) {}

  /** Returns a promise if the record has to wait. */
  send(emit: () => void): Promise<void> | undefined {
    if (this.unconfirmed < SDK_QUEUE) {
      this.handOver(emit);
      return undefined;
    }
    return new Promise((resolve, reject) =>
      this.waiting.push(() => {
        try {
          resolve(this.handOver(emit));
        } catch (error) {
          reject(error);
        }
      }),
    );
  }

  /** The SDK ignores a flush while another runs, so they take turns. */
  async flush(): Promise<void> {
    await this.flushing;
    await this.confirm();
  }

  private handOver(emit: () => void): void {
    emit();
    if (++this.unconfirmed >= SDK_QUEUE / 2) void this.confirm();
  }

  private confirm(): Promise<void> {
    const covered = this.unconfirmed;
    return (this.flushing ??= this.flushProvider().then(() => {
      this.unconfirmed -= covered;
      this.flushing = undefined;
      while (this.unconfirmed < SDK_QUEUE && this.waiting.length > 0) this.waiting.shift()?.();
    }));
  }
}

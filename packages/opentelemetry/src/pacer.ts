import { performance } from 'node:perf_hooks';
import { setTimeout as delay } from 'node:timers/promises';
import { shared } from '@canonlog/core/internal';
import type { LoggerProvider } from '@opentelemetry/api-logs';
import { reportSdkError } from './diagnostics.js';
import { type SdkQueue, findQueues, isFull, isStopped } from './sdk-queues.js';

/** The SDK's provider can flush, although the API does not say so. */
export type Provider = LoggerProvider & { forceFlush?(): Promise<void> };

/** The defaults of the SDK: the size of a batch processor's queue, and the time for a flush. */
const SDK_QUEUE = 2048;
const SDK_FLUSH_TIMEOUT = 30_000;

const pacers = shared('opentelemetry pacers', () => new WeakMap<Provider, Pacer>());

/** Handlers that have one provider fill one queue, so they share its pacer. */
export function pacerOf(provider: Provider): Pacer {
  const pacer = pacers.get(provider) ?? new Pacer(provider);
  pacers.set(provider, pacer);
  return pacer;
}

/**
 * The SDK drops what does not fit its queue, and tells nobody. So it gets no more than a queue's
 * worth until a flush has made room. The rest waits here, where core bounds it and counts the drops.
 */
export class Pacer {
  /** Records that were handed over, and that no finished flush has covered. */
  unconfirmed = 0;
  readonly waiting: (() => void)[] = [];

  private readonly queues: SdkQueue[];
  private flushing: Promise<void> | undefined;

  constructor(private readonly provider: Provider) {
    this.queues = findQueues(provider);
  }

  /** Returns a promise if the record has to wait. */
  send(emit: () => void): Promise<void> | undefined {
    if (this.waiting.length === 0 && this.hasRoom()) {
      this.handOver(emit);
      return undefined;
    }
    void this.confirm();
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

  /** A flush that is under way may have begun before the last record. */
  async flush(): Promise<void> {
    await this.flushing;
    await this.confirm();
  }

  private hasRoom(): boolean {
    return this.unconfirmed < SDK_QUEUE && !this.queues.some(isFull);
  }

  private handOver(emit: () => void): void {
    emit();
    if (++this.unconfirmed >= SDK_QUEUE / 2) void this.confirm();
  }

  private confirm(): Promise<void> {
    return (this.flushing ??= this.flushProvider().then(() => {
      this.flushing = undefined;
      while (this.waiting.length > 0 && this.hasRoom()) this.waiting.shift()?.();
      if (this.waiting.length > 0) void this.confirm();
    }));
  }

  private async flushProvider(): Promise<void> {
    const { queues } = this;
    // The SDK's flush returns at once, having done nothing, while anybody else's is running.
    for (const start = performance.now(); queues.some((queue) => queue._flushing);) {
      await delay(10, undefined, { ref: performance.now() - start < SDK_FLUSH_TIMEOUT });
    }
    const covered = this.unconfirmed;
    try {
      await this.provider.forceFlush?.();
    } catch (error) {
      reportSdkError(error);
    }
    this.unconfirmed -= covered;
    if (queues.some((queue) => isStopped(queue) && queue._finishedLogRecords.length > 0)) {
      reportSdkError(new Error('it was shut down during a flush; await flush() before shutdown'));
    }
    // A queue that stays full must not keep the event loop from turning.
    if (queues.some(isFull)) await delay(1);
  }
}

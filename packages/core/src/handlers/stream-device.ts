import type { Writable } from 'node:stream';
import { shared } from '../model/shared.js';
import {
  type Device,
  type DeviceOwner,
  type Turns,
  causeOf,
  readerGone,
} from '../output/device.js';

/** What the devices of one stream have in common, which includes one pair of listeners. */
interface Watch extends Turns {
  readonly devices: Set<StreamDevice>;
  readonly unwatch: () => void;
}

const watches = shared('streams', () => new WeakMap<Writable, Watch>());

function watch(stream: Writable): Watch {
  const devices = new Set<StreamDevice>();
  const onError = (error: unknown): void => devices.forEach((device) => device.fail(error));
  const onClose = (): void => onError(new Error('the stream was closed'));
  stream.on('error', onError).on('close', onClose);

  function unwatch(): void {
    // The error of a write is emitted after its callback, and needs a listener.
    if (stream.errored) return;
    stream.off('error', onError).off('close', onClose);
    watches.delete(stream);
  }
  return { devices, unwatch };
}

/** Gives a stream one line a write, as a string, while it is below its high-water mark. */
export class StreamDevice implements Device {
  readonly needsLoop = true;

  private readonly watch: Watch;
  private owner: DeviceOwner | undefined;
  /** Writes ever made, and those whose outcome is known. A stream answers them in order. */
  private issued = 0;
  private settled = 0;
  /** Callbacks so far. Node defers that of a write that finished at once, so this can lag. */
  private answered = 0;
  /** The losses that unsettled notices count, by the number of their write. */
  private readonly notices = new Map<number, number>();
  private waiters: { place: number; resolve: () => void }[] = [];
  private error: unknown;

  constructor(
    private readonly stream: Writable,
    private readonly isolate: (run: () => void) => void,
  ) {
    this.watch = watches.get(stream) ?? watch(stream);
    watches.set(stream, this.watch);
    this.watch.devices.add(this);
  }

  get turns(): Turns {
    return this.watch;
  }

  attach(owner: DeviceOwner): void {
    this.owner = owner;
  }

  room(): number {
    return 0;
  }

  write(buffer: Buffer, offset: number, length: number, losses?: number): number {
    const { stream } = this;
    // A write after the end would destroy a stream that is still finishing.
    if (!stream.writable || this.error !== undefined) throw this.ended();
    if (stream.writableLength >= Math.max(stream.writableHighWaterMark, 1)) return 0;

    const line = buffer.toString('utf8', offset, offset + length);
    try {
      this.isolate(() => stream.write(line, this.answer));
    } catch (error) {
      // Node's streams never finish another write after one has thrown.
      this.error = error ?? 'its write threw';
      throw this.ended();
    }
    this.issued++;
    if (losses !== undefined) this.notices.set(this.issued, losses);
    if (stream.writableLength === 0 && !stream.errored) this.settle(this.issued);
    return length;
  }

  undelivered(): number {
    return Math.max(this.issued - this.settled - this.notices.size, 0);
  }

  async flush(): Promise<void> {
    if (this.settled >= this.issued) return;
    await new Promise<void>((resolve) => this.waiters.push({ place: this.issued, resolve }));
  }

  /** The stream failed or closed, after which it may never answer. */
  fail(error: unknown): void {
    this.settle(this.issued, { cause: error });
    this.owner?.drain();
  }

  exit(): void {
    this.settle(this.issued, {});
  }

  close(): void {
    const { devices, unwatch } = this.watch;
    devices.delete(this);
    if (devices.size === 0) unwatch();
  }

  /** One function for all writes, which lets Node answer a run of them in one tick. */
  private readonly answer = (error?: unknown): void => {
    this.settle(++this.answered, error ? { cause: error } : undefined);
    for (const device of this.watch.devices) device.owner?.drain();
  };

  private settle(place: number, loss?: { cause?: unknown }): void {
    const { notices, waiters } = this;
    while (this.settled < place) {
      const losses = notices.get(++this.settled);
      notices.delete(this.settled);
      if (loss) this.owner?.lose(losses, loss.cause);
    }
    while ((waiters[0]?.place ?? Infinity) <= this.settled) waiters.shift()?.resolve();
  }

  private ended(): Error {
    return readerGone(causeOf(this.error ?? this.stream.errored ?? 'the stream has ended'));
  }
}

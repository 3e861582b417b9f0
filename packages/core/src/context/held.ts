import type { LogEvent } from '../model/event.js';
import { shared } from '../model/shared.js';

export interface HoldLimits {
  /** For one request. */
  readonly bytes: number;
  /** For all requests together. */
  readonly totalBytes: number;
}

const all = shared('held', () => ({ bytes: 0 }));

/** The events that `debugOnError` keeps for one request: as text, which is compact and final. */
export class Held {
  dropped = 0;
  /** False once the request has ended. Nothing would release what is added after that. */
  open = true;
  private readonly events: string[] = [];
  private bytes = 0;

  constructor(private readonly limits: HoldLimits) {}

  /** The oldest are dropped first, because the last lines before a failure are the most useful. */
  add(event: LogEvent): void {
    if (!this.open) return;
    const text = JSON.stringify(event);
    this.events.push(text);
    this.count(Buffer.byteLength(text));
    while (
      this.bytes > 0 &&
      (this.bytes > this.limits.bytes || all.bytes > this.limits.totalBytes)
    ) {
      this.count(-Buffer.byteLength(this.events.shift() as string));
      this.dropped++;
    }
  }

  /** Empties the buffer, and returns its events if they are wanted. */
  release(wanted: boolean): LogEvent[] {
    this.open = false;
    this.count(-this.bytes);
    const events = this.events.splice(0);
    return wanted ? events.map((text) => JSON.parse(text) as LogEvent) : [];
  }

  private count(bytes: number): void {
    this.bytes += bytes;
    all.bytes += bytes;
  }
}

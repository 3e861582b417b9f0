// Lets several queues share one device.
import type { Turns, Writer } from './device.js';

/** Lets the queues that come first write, and returns the first that has not finished. */
export function writerAhead(turns: Turns, writer: Writer): Writer | undefined {
  if (!turns.holders) return undefined;
  for (const other of turns.holders) {
    if (other === writer) break;
    other.drain();
    if (turns.holders?.includes(other)) return other;
  }
  return undefined;
}

/** Adds the queue to those that others must wait for, unless it is there, or removes it. */
export function holdDevice(turns: Turns, writer: Writer, hold: boolean): void {
  if (!hold && !turns.holders) return;
  const holders = turns.holders ?? [];
  if (holders.includes(writer) === hold) return;
  const changed = hold ? [...holders, writer] : holders.filter((other) => other !== writer);
  turns.holders = changed.length > 0 ? changed : undefined;
}

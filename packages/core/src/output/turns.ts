// Lets several queues share one device.
import type { Device, Writer } from './device.js';

/** Lets the queues that come first write, and returns the first that has not finished. */
export function writerAhead(device: Device, writer: Writer): Writer | undefined {
  if (!device.holders) return undefined;
  for (const other of device.holders) {
    if (other === writer) break;
    other.drain();
    if (device.holders?.includes(other)) return other;
  }
  return undefined;
}

/** Adds the queue to those that others must wait for, unless it is there, or removes it. */
export function holdDevice(device: Device, writer: Writer, hold: boolean): void {
  if (!hold && !device.holders) return;
  const holders = device.holders ?? [];
  if (holders.includes(writer) === hold) return;
  const changed = hold ? [...holders, writer] : holders.filter((other) => other !== writer);
  device.holders = changed.length > 0 ? changed : undefined;
}

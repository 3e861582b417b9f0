// Lets several outlets share one device.
import type { Device, Holder } from './device.js';

/** Helps along the outlets that come first, and returns the one that is still in the way. */
export function outletAhead(device: Device, outlet: Holder): Holder | undefined {
  if (!device.holders) return undefined;
  for (const holder of device.holders) {
    if (holder === outlet) break;
    holder.drain();
    if (device.holders?.includes(holder)) return holder;
  }
  return undefined;
}

/** Takes a place in line for the device, keeping one that the outlet has, or gives it up. */
export function holdDevice(device: Device, outlet: Holder, hold: boolean): void {
  if (!hold && !device.holders) return;
  const holders = device.holders ?? [];
  if (holders.includes(outlet) === hold) return;
  const changed = hold ? [...holders, outlet] : holders.filter((holder) => holder !== outlet);
  device.holders = changed.length > 0 ? changed : undefined;
}

// How this thread has spent its time. A late timer alone does not tell a blocked loop from a
// process that was stopped, or that had to wait for a processor.
import { closeSync, openSync, readSync } from 'node:fs';
import { performance } from 'node:perf_hooks';
import { attempt } from '@canonlog/core/internal';

/** Running totals in milliseconds, as they stood at the time `at`. */
export interface Times {
  readonly at: number;
  /** On a processor. Where the platform has no figure for one thread, it is that of all. */
  readonly cpu: number;
  /** Ready to run, and waiting for a processor. Only Linux tells. */
  readonly starved: number;
  /** In the event loop's wait for events. Undefined where the runtime does not tell. */
  readonly idle: number | undefined;
}

type NewerProcess = { threadCpuUsage?(): NodeJS.CpuUsage };

/** Bun and Deno have the field, but it stays at 0 or 1. */
export function idleTime(): number | undefined {
  return process.versions.bun || process.versions.deno
    ? undefined
    : performance.nodeTiming.idleTime;
}

export class ThreadTime {
  /** Deno would ask its user for permission. */
  private readonly schedstat = process.versions.deno
    ? undefined
    : attempt(undefined, () => openSync('/proc/thread-self/schedstat', 'r'));
  private readonly buffer = Buffer.alloc(64);

  read(at: number): Times {
    const { schedstat, buffer } = this;
    const idle = idleTime();
    const length = schedstat && attempt(undefined, () => readSync(schedstat, buffer, 0, 64, 0));
    const [running, waiting] = buffer.toString('latin1', 0, length ?? 0).split(' ');
    // A kernel that keeps no such figures gives zeros.
    if (Number(running) > 0) {
      return { at, cpu: Number(running) / 1e6, starved: Number(waiting) / 1e6, idle };
    }
    const { user, system } = (process as NewerProcess).threadCpuUsage?.() ?? process.cpuUsage();
    return { at, cpu: (user + system) / 1000, starved: 0, idle };
  }

  close(): void {
    const { schedstat } = this;
    if (schedstat) attempt(undefined, () => closeSync(schedstat));
  }
}

// Finds the code that made a repeated or a slow call. A stack is costly, so other calls get none.
// Core asks as the tenth call of a group begins. If that finds nothing, or if a call was slow, the
// stack of a promise's handler still lists the functions that await that promise.
import { setImmediate } from 'node:timers';
import { type Call, type Hooks, attempt, callTiming, currentScope } from '@canonlog/core/internal';
import { applicationFrame } from './frames.js';

const SLOW_MS = 100;
/** An ORM can put thirty frames between the application and its driver. */
const DEPTH = 60;

interface StackSettings {
  stackTraceLimit: number;
  prepareStackTrace?: (error: Error, sites: NodeJS.CallSite[]) => unknown;
}

/** The call that has just ended, if its group lacks `at` and should have it. */
let wanted: Call | undefined;

export function findCallers(hooks: Hooks): void {
  const before = callTiming.caller;
  callTiming.caller = () => attempt(undefined, caller);
  hooks.onUndo(() => (callTiming.caller = before));
}

export function endCall(call: Call, failed: boolean): void {
  call.end(failed);
  const { group, ms, repeats } = call;
  wanted = (ms >= SLOW_MS || repeats) && !group?.at ? call : undefined;
  // The handlers of this call's promises run before the next turn, and any later stack is another's.
  if (wanted) setImmediate(() => (wanted = undefined)).unref();
}

/** Call it where the stack leads to whoever made the call that has just ended, or give such a stack. */
export function locate(stack?: () => string): void {
  const group = wanted?.group;
  if (!group || (!stack && wanted?.calls !== currentScope()?.unit?.calls)) return;
  group.at = stack ? applicationFrame(stack()) : caller();
  if (group.at) wanted = undefined;
}

function caller(): string | undefined {
  const { stackTraceLimit, prepareStackTrace } = Error as StackSettings;
  Reflect.set(Error, 'stackTraceLimit', DEPTH);
  // Libraries go before source maps are applied, since a map can lead out of `node_modules`.
  Reflect.set(Error, 'prepareStackTrace', (error: Error, sites: NodeJS.CallSite[]) => {
    // Beneath a pool's callback are the frames of whoever gave the connection back.
    const last = sites.findIndex((site) => site.getFunctionName() === 'canonlogCallback');
    const own = sites
      .slice(0, last < 0 ? undefined : last)
      .filter((site) => !site.getFileName()?.includes('node_modules'));
    return prepareStackTrace?.(error, own) ?? ['', ...(own as unknown as string[])].join('\n at ');
  });
  let stack: string;
  try {
    stack = String(new Error().stack);
  } finally {
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
    Reflect.set(Error, 'prepareStackTrace', prepareStackTrace);
  }
  return applicationFrame(stack);
}

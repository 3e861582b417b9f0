// The SDK has no public way to tell whether a batch processor is full, or is being flushed by
// somebody else. So its fields are read, where they can be found; nothing is changed.

export interface SdkQueue {
  readonly _finishedLogRecords: readonly unknown[];
  readonly _maxQueueSize: number;
  readonly _flushing?: boolean;
  readonly _shutdownOnce?: { readonly isCalled: boolean };
}

/** The provider's batch processors, also those that a processor of the application's wraps. */
export function findQueues(provider: object): SdkQueue[] {
  const state = (provider as { _sharedState?: { activeProcessor?: unknown } })._sharedState;
  return search(state?.activeProcessor, 4);
}

function search(value: unknown, depth: number): SdkQueue[] {
  if (depth < 0 || typeof value !== 'object' || value === null) return [];
  if (!Array.isArray(value) && !('onEmit' in value)) return [];
  const { _finishedLogRecords, _maxQueueSize } = value as Partial<SdkQueue>;
  if (Array.isArray(_finishedLogRecords) && _maxQueueSize) return [value as unknown as SdkQueue];
  return Object.values(value).flatMap((member) => search(member, depth - 1));
}

export function isStopped(queue: SdkQueue): boolean {
  return queue._shutdownOnce?.isCalled === true;
}

export function isFull(queue: SdkQueue): boolean {
  return queue._finishedLogRecords.length >= queue._maxQueueSize && !isStopped(queue);
}

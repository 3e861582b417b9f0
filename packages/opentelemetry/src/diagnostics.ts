import { reportAtEnd, reportLimited, shared } from '@canonlog/core/internal';
import { DiagLogLevel, diag } from '@opentelemetry/api';

/** Where the API keeps what was registered. It has no call that tells whether a logger was. */
const API = Symbol.for('opentelemetry.js.api.1');

export const sdkErrors = shared('opentelemetry', () => ({ count: 0 }));

/** The SDK tells of a failed export only through `diag`, which by default says nothing. */
export function listenToSdk(): void {
  if ((globalThis as { [API]?: { diag?: unknown } })[API]?.diag) return;
  const ignore = (): void => {};
  const levels = { warn: ignore, info: ignore, debug: ignore, verbose: ignore };
  diag.setLogger({ ...levels, error: reportSdkError }, DiagLogLevel.ERROR);
}

export function reportSdkError(error: unknown): void {
  sdkErrors.count++;
  reportLimited('opentelemetry', 'OpenTelemetry failed, and may have lost lines', error);
}

/** One for each open handler that has sent a record: whether some may not be exported yet. */
export const unexportedChecks = new Set<() => boolean>();

const unexported = {
  get idle(): boolean {
    return ![...unexportedChecks].some((check) => check());
  },
  // An export needs the event loop, so waiting at the end gets nothing out.
  hurry: () => false,
  abandon(): void {
    if (this.idle) return;
    const message = 'OpenTelemetry may not have exported the last lines; await flush() before exit';
    reportLimited('opentelemetry exit', message);
  },
};

/** Warns if the process ends while `hasUnexported` is true. */
export function watchForExit(hasUnexported: () => boolean): void {
  unexportedChecks.add(hasUnexported);
  reportAtEnd(unexported);
}

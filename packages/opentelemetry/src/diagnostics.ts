import { reportLimited, shared } from '@canonlog/core/internal';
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

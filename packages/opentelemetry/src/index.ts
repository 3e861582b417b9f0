import { performance } from 'node:perf_hooks';
import type { Handler } from '@canonlog/core';
import { read } from '@canonlog/core/internal';
import { ROOT_CONTEXT } from '@opentelemetry/api';
import { type Logger, type LoggerProvider, logs } from '@opentelemetry/api-logs';
import { listenToSdk, sdkErrors, unexportedChecks, watchForExit } from './diagnostics.js';
import { type Pacer, type Provider, pacerOf } from './pacer.js';
import { toRecord } from './record.js';

type Routing = Pick<Handler, 'level' | 'filters' | 'otherwise'>;

export interface OpenTelemetryOptions extends Routing {
  /** The default is the global provider, which may be registered later. */
  provider?: LoggerProvider | undefined;
}

/** A logger that would refuse this takes nothing at all. */
const GRAVEST = { severityNumber: 24, context: ROOT_CONTEXT };

/** Milliseconds after which a batch processor has normally exported a record unasked. */
const EXPORT_DELAY = 5000;

const leftToConfigure: read.Reader<unknown> = (value) => value;

const readOptions = read.options({
  provider: (value, path) =>
    read.isRecord(value) && typeof value.getLogger === 'function'
      ? (value as unknown as Provider)
      : read.refuse(path, 'a LoggerProvider', value),
  level: read.threshold,
  filters: leftToConfigure,
  otherwise: leftToConfigure,
});

/** A handler that hands each event to the OpenTelemetry logs API. */
export function opentelemetry(options?: OpenTelemetryOptions): Handler {
  const { provider: given, ...routing } = readOptions(options, 'opentelemetry()');
  const provider = (): Provider => given ?? logs.getLoggerProvider();
  let known: { provider: Provider; logger: Logger } | undefined;
  let lastSent: number | undefined;

  function openLogger(): Logger | undefined {
    const current = provider();
    if (known?.provider !== current) {
      known = { provider: current, logger: current.getLogger('canonlog') };
    }
    // Older versions of the API have no `enabled`.
    return known.logger.enabled?.(GRAVEST) === false ? undefined : known.logger;
  }

  const pacer = (): Pacer => pacerOf(provider());

  // The SDK's timer does not keep the process alive.
  const flushAtEnd = (): void => void (pacer().unconfirmed > 0 && pacer().flush());

  function hasUnexported(): boolean {
    const recent = performance.now() - (lastSent ?? 0) < EXPORT_DELAY;
    return pacer().waiting.length > 0 || (pacer().unconfirmed > 0 && recent && !!openLogger());
  }

  return {
    ...(routing as Routing),
    log(event) {
      const record = toRecord(event);
      return pacer().send(() => {
        const logger = openLogger();
        if (!logger) throw new Error('no OpenTelemetry LoggerProvider is running');
        if (lastSent === undefined) {
          listenToSdk();
          // Once, or a program that logs in its own `beforeExit` would never end.
          process.once('beforeExit', flushAtEnd);
          watchForExit(hasUnexported);
        }
        lastSent = performance.now();
        logger.emit(record);
      });
    },
    async flush() {
      const before = sdkErrors.count;
      await pacer().flush();
      if (sdkErrors.count > before) throw new Error('OpenTelemetry failed during the flush');
    },
    close() {
      process.off('beforeExit', flushAtEnd);
      unexportedChecks.delete(hasUnexported);
      lastSent = undefined;
    },
  };
}

// Finds the trace that a line belongs to, without depending on any tracer.

/** Ids in lower-case hexadecimal. Each member is a field of the lines. */
export type Trace = {
  readonly trace_id: string;
  /** Google's header may lack it. */
  readonly span_id?: string;
  /** Present only when the trace is known not to be sampled. */
  readonly trace_flags?: '00';
};

// The OpenTelemetry API shares itself between its own copies under these keys. Its HTTP
// instrumentation keeps the server span under the last one, for those of the frameworks.
const API = Symbol.for('opentelemetry.js.api.1');
const SPAN = Symbol.for('OpenTelemetry Context Key SPAN');
const SERVER = Symbol.for('OpenTelemetry SDK Context Key RPC_METADATA');

interface OtelSpan {
  spanContext(): { traceId: string; spanId: string; traceFlags: number };
}

interface OtelContext {
  getValue(key: typeof SPAN): OtelSpan | undefined;
  getValue(key: typeof SERVER): { span?: OtelSpan } | undefined;
}

interface DatadogSpan {
  context(): {
    toTraceId(hexadecimal: true): string;
    toSpanId(hexadecimal: true): string;
    _trace?: { started?: DatadogSpan[] };
  };
}

const tracers = globalThis as {
  [API]?: { context?: { active(): OtelContext } };
  _ddtrace?: { scope(): { active(): DatadogSpan | null } };
};

const TRACE_ID = /^(?!0+$)[\da-f]{32}$/;
const SPAN_ID = /^(?!0+$)[\da-f]{16}$/;

function traceOf(trace_id: string, span_id: string, sampled = true): Trace | undefined {
  if (!TRACE_ID.test(trace_id) || !SPAN_ID.test(span_id)) return undefined;
  return sampled ? { trace_id, span_id } : { trace_id, span_id, trace_flags: '00' };
}

function fromOtel(span: OtelSpan | undefined): Trace | undefined {
  const ids = span?.spanContext();
  // dd-trace can stand behind this API, and reading its flags would make it sample too early.
  return ids && traceOf(ids.traceId, ids.spanId, '_ddContext' in ids || (ids.traceFlags & 1) === 1);
}

function fromDatadog(span: DatadogSpan | null | undefined): Trace | undefined {
  const ids = span?.context();
  return ids && traceOf(ids.toTraceId(true), ids.toSpanId(true));
}

/** With `server`, the span of the whole request is preferred to that of a middleware. */
function fromTracers(server: boolean): Trace | undefined {
  const { [API]: otel, _ddtrace: datadog } = tracers;
  if (!otel && !datadog) return undefined;
  try {
    const context = otel?.context?.active();
    const trace =
      fromOtel(server ? context?.getValue(SERVER)?.span : undefined) ??
      fromOtel(context?.getValue(SPAN));
    if (trace && !(server && datadog)) return trace;
    const span = datadog?.scope().active();
    const own = fromDatadog((server && span?.context()._trace?.started?.[0]) || span);
    // Two tracers that run side by side have different traces, and OpenTelemetry's comes first.
    return trace && trace.trace_id !== own?.trace_id ? trace : own;
  } catch {
    return undefined;
  }
}

/** The active span of OpenTelemetry or dd-trace. */
export function activeTrace(): Trace | undefined {
  return fromTracers(false);
}

/** For the start of a request: the tracer's server span or active span, or else a header's ids. */
export function requestTrace(
  header: (lowerCaseName: string) => string | undefined,
): Trace | undefined {
  return (
    fromTracers(true) ??
    parseTraceparent(header('traceparent')) ??
    parseCloudTrace(header('x-cloud-trace-context'))
  );
}

/** W3C Trace Context. Version 00 has exactly four parts; later ones may add more; ff is invalid. */
function parseTraceparent(header: unknown): Trace | undefined {
  if (typeof header !== 'string') return undefined;
  const match = /^(?!ff)([\da-f]{2})-(.{32})-(.{16})-([\da-f]{2})(-|$)/.exec(header);
  if (!match || (match[1] === '00' && match[5])) return undefined;
  const sampled = (parseInt(match[4] as string, 16) & 1) === 1;
  return traceOf(match[2] as string, match[3] as string, sampled);
}

/** Google's `TRACE_ID/SPAN_ID;o=1`. The span's id is decimal, and all but the trace's is optional. */
function parseCloudTrace(header: string | undefined): Trace | undefined {
  const match = header && /^([\da-f]{32})(?:\/(\d{0,20}))?(?:;o=(\d?))?$/i.exec(header);
  if (!match) return undefined;
  const trace_id = (match[1] as string).toLowerCase();
  if (!TRACE_ID.test(trace_id)) return undefined;
  const span = BigInt(match[2] ?? 0);
  const span_id = span.toString(16).padStart(16, '0');
  return {
    trace_id,
    ...(SPAN_ID.test(span_id) && { span_id }),
    ...((Number(match[3]) & 1) === 0 && { trace_flags: '00' }),
  };
}

export type Trace = { readonly trace_id: string; readonly span_id: string };

// The OpenTelemetry API shares itself between its own copies under these keys, which lets core
// read the active span without depending on it.
const API = Symbol.for('opentelemetry.js.api.1');
const SPAN = Symbol.for('OpenTelemetry Context Key SPAN');

interface Span {
  spanContext(): { traceId: string; spanId: string };
}

interface Api {
  context?: { active(): { getValue(key: symbol): Span | undefined } };
}

function validTrace(trace_id: string, span_id: string): Trace | undefined {
  const valid = /^(?!0+$)[\da-f]{32}$/.test(trace_id) && /^(?!0+$)[\da-f]{16}$/.test(span_id);
  return valid ? { trace_id, span_id } : undefined;
}

export function activeTrace(): Trace | undefined {
  const api = (globalThis as { [API]?: Api })[API];
  if (!api) return undefined;
  try {
    const span = api.context?.active().getValue(SPAN)?.spanContext();
    return span && validTrace(span.traceId, span.spanId);
  } catch {
    return undefined;
  }
}

/** W3C Trace Context. Version 00 has exactly four parts; later ones may add more; ff is invalid. */
export function parseTraceparent(header: unknown): Trace | undefined {
  if (typeof header !== 'string') return undefined;
  const match = /^(?!ff)([\da-f]{2})-(.{32})-(.{16})-[\da-f]{2}(-|$)/.exec(header);
  if (!match || (match[1] === '00' && match[4])) return undefined;
  return validTrace(match[2] as string, match[3] as string);
}

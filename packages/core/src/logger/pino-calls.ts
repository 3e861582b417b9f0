// The methods of a logger that take what pino's take.
import { flush } from '../config/flush.js';
import { activeConfig, applyCode, openGateTo } from '../config/store.js';
import { extendLayer } from '../context/layer.js';
import { currentScope } from '../context/scope.js';
import { RANK, parseLevel } from '../model/level.js';
import { isRecord } from '../model/options.js';
import { type Source, newSource, rulesOf } from '../pipeline/source.js';
import { attempt, reportOnce } from '../runtime/faults.js';
import { type Rules, withPaths } from '../secrets/rules.js';
import { metadata } from './context-calls.js';

export function childSource(parent: Source, fields: unknown, options: unknown): Source {
  const source = newSource(parent);
  if (isRecord(options)) attempt('an option of log.child()', () => applyOptions(source, options));
  addFields(source, fields ?? {});
  return source;
}

function applyOptions(
  source: Source,
  { level, redact = [], ...others }: Record<string, unknown>,
): void {
  const { paths, ...style } = isRecord(redact) ? redact : { paths: redact };
  const hidden = [paths].flat().filter((path) => typeof path === 'string');
  if (hidden.length > 0) {
    source.redact = redacting(hidden, source.redact);
    // A layer keeps its copy under one set of rules, and the parent's are others.
    source.fields = { ...source.fields };
  }
  const threshold = parseLevel(level);
  if (threshold) openGateTo((source.rank = RANK[threshold]));
  else if (level) others.level = level;
  if (isFastifyDefault(others.serializers)) delete others.serializers;
  for (const [name, value] of Object.entries({ ...others, ...style })) {
    if (value === undefined) continue;
    reportOnce(
      `log.child() ignores its option ${name}: it takes a known level, and paths to redact`,
    );
  }
}

function redacting(paths: readonly string[], outer: Source['redact']): Source['redact'] {
  let last: { base: Rules; own: Rules } | undefined;
  return (base) => {
    if (last?.base !== base) last = { base, own: withPaths(outer?.(base) ?? base, paths) };
    return last.own;
  };
}

/** Fastify gives every logger its own three, and our summaries of those values take their place. */
function isFastifyDefault(serializers: unknown): boolean {
  const names = Object.values(serializers ?? {}).map((serialize: () => void) => serialize.name);
  return names.length === 3 && names.includes('asReqValue') && names.includes('asResValue');
}

export function addFields(source: Source, fields: unknown): void {
  source.fields = extendLayer(source.fields, fields, rulesOf(source, activeConfig()));
}

/** All requests share `log`, so what one of them binds must stay in its own scope. */
export function setSharedBindings(fields: object): void {
  if (currentScope()) metadata(fields);
  else attempt('log.setBindings()', () => applyCode({ metadata: { ...fields } }));
}

export function flushThen(done?: (error?: Error) => void): void {
  void flush().then((complete) => {
    if (typeof done === 'function')
      done(complete ? undefined : new Error('canonlog: some lines were not written'));
  });
}

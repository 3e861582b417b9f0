// The methods of a logger that take what pino's take.
import { flush } from '../config/flush.js';
import { activeConfig, applyCode, openGateTo } from '../config/store.js';
import { extendLayer } from '../context/layer.js';
import { currentScope } from '../context/scope.js';
import { RANK, parseLevel } from '../model/level.js';
import { isRecord } from '../model/options.js';
import { type Source, newSource, rulesOf } from '../pipeline/source.js';
import { attempt, reportOnce } from '../runtime/faults.js';
import { metadata } from './context-calls.js';

export function childSource(parent: Source, fields: unknown, options: unknown): Source {
  const own =
    isRecord(options) &&
    attempt('reading the options of log.child()', () => readOptions(options, parent));
  // A layer keeps its copy under one set of rules, and this child's may differ from its parent's.
  const source = newSource(own ? { ...parent, ...own, fields: { ...parent.fields } } : parent);
  addFields(source, fields ?? {});
  return source;
}

function readOptions(
  options: Record<string, unknown>,
  parent: Source,
): Pick<Source, 'rank' | 'redact'> {
  const { level, redact = [], ...others } = options;
  const { paths, ...style } = isRecord(redact) ? redact : { paths: redact };
  const threshold = parseLevel(level);
  const hidden = [parent.redact ?? [], paths].flat().filter((path) => typeof path === 'string');
  if (threshold) openGateTo(RANK[threshold]);
  else others.level = level;
  if (isFastifyDefault(others.serializers)) delete others.serializers;
  for (const [name, value] of Object.entries({ ...others, ...style })) {
    if (value === undefined || (name === 'level' && !value)) continue;
    reportOnce(
      `log.child() ignores its option ${name}: it takes a known level, and paths to redact`,
    );
  }
  return {
    rank: threshold ? RANK[threshold] : parent.rank,
    redact: hidden.length > 0 ? hidden : undefined,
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

// The methods of a logger that act on the current scope, and so are the same for every logger.
import { AsyncResource } from 'node:async_hooks';
import { activeConfig, openGateTo } from '../config/store.js';
import { EMPTY_LAYER, type Layer, extendLayer } from '../context/layer.js';
import { type Scope, childScope, currentScope, rawMetadata, runIn } from '../context/scope.js';
import { activeTrace } from '../context/trace.js';
import { totalsOf } from '../context/unit.js';
import { RANK, parseLevel } from '../model/level.js';
import { reportLimited, reportOnce } from '../runtime/faults.js';
import { observe } from '../unit/observe.js';
import type { Logger, Observed } from './types.js';

function scopeFor(call: string): Scope | undefined {
  const scope = currentScope();
  if (!scope) {
    reportOnce(
      `log.${call}() was called outside any request, log.run() or log.task(), and is ignored; ` +
        'configure() sets what holds for the whole process',
    );
  }
  return scope;
}

function setMetadata(scope: Scope, base: Layer, fields: unknown): void {
  try {
    scope.metadata = extendLayer(base, fields, activeConfig().rules);
  } catch (error) {
    reportLimited('metadata', 'metadata could not be set', error);
  }
}

export const metadata = ((...args: [fields?: unknown]) => {
  if (args.length === 0) return { ...rawMetadata(currentScope()), ...activeTrace() };
  const scope = scopeFor('metadata');
  if (!scope) return false;
  setMetadata(scope, scope.metadata, args[0]);
  return !scope.unit?.ended;
}) as Logger['metadata'];

export function resetMetadata(fields?: object): void {
  const scope = currentScope();
  if (scope) setMetadata(scope, EMPTY_LAYER, fields);
}

export function route(pattern: string): void {
  if (typeof pattern !== 'string' || pattern === '') {
    return reportOnce("log.route() takes a pattern such as '/orders/:id'; another call is ignored");
  }
  scopeFor('route')?.unit?.route?.(pattern);
}

export function run<T>(fields: object, work: () => T): T {
  const scope = childScope(currentScope());
  setMetadata(scope, scope.metadata, fields);
  return runIn(scope, work);
}

export function bind<Callback extends (...args: never[]) => unknown>(callback: Callback): Callback {
  // An optional callback that is absent stays absent.
  if (typeof callback !== 'function') return callback;
  return AsyncResource.bind(callback as () => unknown) as unknown as Callback;
}

export function setLevel(level: unknown): void {
  const threshold = parseLevel(level);
  if (level !== undefined && !threshold) {
    return reportOnce('log.setLevel() was given something that is not a level, and is ignored');
  }
  const scope = scopeFor('setLevel');
  if (!scope) return;
  scope.rank = threshold && RANK[threshold];
  if (threshold) openGateTo(RANK[threshold]);
}

export function time<T>(name: string, work: () => T): Observed<T> {
  const stop = typeof name === 'string' ? totalsOf(currentScope()?.unit)?.time(name) : undefined;
  return observe(work, () => stop?.()) as Observed<T>;
}

export function count(name: string, amount: number = 1): void {
  if (typeof name !== 'string' || !Number.isFinite(amount)) {
    return reportOnce('log.count() takes a name and a finite number; another call is ignored');
  }
  totalsOf(currentScope()?.unit)?.count(name, amount);
}

import type { NodePath } from '@babel/traverse';
import type { CallExpression, File, OptionalCallExpression } from '@babel/types';
import { enclosingFunction } from './function-name.js';
import { severityOf } from './levels.js';
import { child, firstArgument, isMember, keyOf, traverse, unwrap } from './syntax.js';
import { Values, type ExportsLogger } from './values.js';

type CallPath = NodePath<CallExpression | OptionalCallExpression>;

/** A call that logs a line. A fact is undefined when it is absent, or known only at run time. */
export interface LogCall {
  path: CallPath;
  severity: number | undefined;
  module: string | undefined;
  function: string | undefined;
}

/** In source order, an outer call before those inside it. */
export function findLogCalls(ast: File, exportsLogger: ExportsLogger): LogCall[] {
  const values = new Values(exportsLogger);
  const calls: LogCall[] = [];

  function visit(path: CallPath): void {
    const callee = unwrap(child(path, 'callee'));
    if (!isMember(callee)) return;
    const method = keyOf(callee);
    if (method !== 'at' && severityOf(method) === undefined) return;
    const logger = values.of(child(callee, 'object'));
    if (logger?.kind !== 'logger') return;
    calls.push({
      path,
      severity: severityOf(method === 'at' ? values.textOf(firstArgument(path)) : method),
      module: logger.module,
      function: enclosingFunction(path),
    });
  }

  traverse(ast, { CallExpression: visit, OptionalCallExpression: visit });
  return calls;
}

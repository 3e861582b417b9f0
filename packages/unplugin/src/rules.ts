import type { LogCall } from './calls.js';
import { severityOf } from './levels.js';
import type { Rule } from './options.js';

/** What is not known at build time meets no condition, so a call in doubt stays. */
export function matches(rule: Rule, call: LogCall): boolean {
  return (
    (rule.below === undefined || isBelow(call.severity, severityOf(rule.below))) &&
    (rule.module === undefined || `${call.module ?? ''}.`.startsWith(`${rule.module}.`)) &&
    (rule.function === undefined || `.${call.function ?? ''}`.endsWith(`.${rule.function}`))
  );
}

function isBelow(severity: number | undefined, limit: number | undefined): boolean {
  return severity !== undefined && limit !== undefined && severity < limit;
}

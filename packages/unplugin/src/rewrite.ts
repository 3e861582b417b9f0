import type { Node } from '@babel/types';
import MagicString from 'magic-string';
import type { LogCall } from './calls.js';
import type { Rule } from './options.js';
import { matches } from './rules.js';

/** Turns a place in the code at hand into the place that its author knows. */
export type Locate = (line: number, column: number) => { file: string; line: number };

const STAMP_KEY = /Symbol\.for\(["'`]canonlog\.caller/;

/** Removes the calls that match a rule and, given `locate`, stamps the others. */
export function rewrite(
  code: string,
  calls: LogCall[],
  rules: Rule[],
  locate: Locate | undefined,
): MagicString {
  const output = new MagicString(code);
  const variables: string[] = [];
  let removedUpTo = 0;

  for (const call of calls) {
    const [start, end] = range(call.path.node);
    if (start < removedUpTo) continue;
    if (rules.some((rule) => matches(rule, call))) {
      remove(output, call);
      removedUpTo = end;
    } else if (locate && !isStamped(code, call)) {
      const variable = call.path.scope.generateUid('canonlogCaller');
      variables.push(variable);
      stamp(output, call, variable, locate);
    }
  }

  // A bare `var` is hoisted, so it serves a function that an import cycle calls before this module
  // has run. At the end it also stays clear of a shebang, directives and pragma comments.
  if (variables.length > 0) output.append(`\nvar ${variables.join(', ')};\n`);
  return output;
}

function remove(output: MagicString, { path }: LogCall): void {
  const [start, end] = range(path.node);
  // An identifier fits wherever a call does; a parenthesis could join the line before it.
  const nothing = path.scope.getBinding('undefined') ? 'void 0' : 'undefined';
  const gap = (index: number): string => (/\w/.test(output.original.charAt(index)) ? ' ' : '');
  output.update(start, end, gap(start - 1) + nothing + gap(end));
}

function stamp(output: MagicString, call: LogCall, variable: string, locate: Locate): void {
  const { node, scope } = call.path;
  // In a chain over several lines, the line of the method is the one that a stack trace shows.
  const { line, column } = ('property' in node.callee ? node.callee.property : node).loc!.start;
  const caller = JSON.stringify({ ...locate(line, column), function: call.function });
  const symbol = scope.getBinding('Symbol') ? 'globalThis.Symbol' : 'Symbol';
  const argument = `${variable} ??= { [${symbol}.for('canonlog.caller')]: ${caller} }`;

  const last = node.arguments.at(-1);
  if (last) output.appendLeft(range(last)[1], `, ${argument}`);
  else output.appendLeft(range(node)[1] - 1, argument);
}

// Code can pass through twice, as when a built workspace package is bundled into an application.
function isStamped(code: string, { path }: LogCall): boolean {
  const last = path.node.arguments.at(-1);
  return last !== undefined && STAMP_KEY.test(code.slice(...range(last)));
}

function range(node: Node): [start: number, end: number] {
  return [node.start!, node.end!];
}

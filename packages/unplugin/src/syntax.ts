import { parse, type ParserPlugin } from '@babel/parser';
import babelTraverse, { type NodePath, type TraverseOptions } from '@babel/traverse';
import type { File } from '@babel/types';

export function parseFile(code: string, file: string): File {
  const language: ParserPlugin[] = [];
  if (/\.[cm]?tsx?$/.test(file)) language.push('typescript');
  // In .ts files `<T>value` is a cast, which JSX would misread.
  if (!/\.[cm]?ts$/.test(file)) language.push('jsx');

  const parseWith = (decorators: ParserPlugin): File =>
    parse(code, {
      sourceType: 'unambiguous',
      plugins: [...language, decorators, 'decoratorAutoAccessors'],
      createParenthesizedExpressions: true,
      createImportExpressions: true,
      attachComment: false,
      // Whether the program is valid is for the compiler to say.
      errorRecovery: true,
    });

  // Neither grammar of decorators contains the other.
  try {
    return parseWith('decorators-legacy');
  } catch {
    return parseWith('decorators');
  }
}

type Traverse = (ast: File, visitor: TraverseOptions) => void;

// Babel is CommonJS: its default export arrives wrapped in our ESM build, and bare in the other.
const imported = babelTraverse as unknown as Traverse | { default: Traverse };
export const traverse: Traverse = typeof imported === 'function' ? imported : imported.default;

const WRAPPERS = new Set([
  'ParenthesizedExpression',
  'TSAsExpression',
  'TSSatisfiesExpression',
  'TSNonNullExpression',
  'TSTypeAssertion',
]);

/** Whether this is syntax, such as a cast, that leaves the value inside it as it is. */
export function isWrapper(path: NodePath): boolean {
  return WRAPPERS.has(path.type);
}

export function unwrap(path: NodePath): NodePath {
  return isWrapper(path) ? unwrap(child(path, 'expression')) : path;
}

export function child(path: NodePath, key: string): NodePath {
  return path.get(key) as NodePath;
}

export function firstArgument(call: NodePath): NodePath | undefined {
  return (call.get('arguments') as NodePath[])[0];
}

export function isCall(path: NodePath): boolean {
  return path.type === 'CallExpression' || path.type === 'OptionalCallExpression';
}

export function isMember(path: NodePath): boolean {
  return path.type === 'MemberExpression' || path.type === 'OptionalMemberExpression';
}

/** The name in `object.name`, `object['name']`, `{ name: value }` or a class member. */
export function keyOf(path: NodePath): string | undefined {
  const { node } = child(path, isMember(path) ? 'property' : 'key');
  if (node.type === 'StringLiteral') return node.value;
  if (node.type === 'PrivateName') return `#${node.id.name}`;
  const computed = 'computed' in path.node && path.node.computed;
  return node.type === 'Identifier' && !computed ? node.name : undefined;
}

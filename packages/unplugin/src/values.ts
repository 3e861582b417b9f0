import type { NodePath } from '@babel/traverse';
import type { Identifier, ImportDeclaration } from '@babel/types';
import { declarationOf } from './scopes.js';
import { child, firstArgument, isCall, isMember, keyOf, unwrap } from './syntax.js';

/** What an expression is certain to hold when it runs. */
export type Value =
  | { kind: 'text'; text: string }
  | { kind: 'exports'; specifier: string }
  | { kind: 'logger'; module: string | undefined }
  | undefined;

export type ExportsLogger = (specifier: string, name: string) => boolean;

/** Follows expressions back to their imports and constants, within one file. */
export class Values {
  readonly #exportsLogger: ExportsLogger;
  readonly #declared = new Map<Identifier, Value>();

  constructor(exportsLogger: ExportsLogger) {
    this.#exportsLogger = exportsLogger;
  }

  of(expression: NodePath): Value {
    const path = unwrap(expression);
    const { node } = path;
    if (isMember(path)) return this.#member(this.of(child(path, 'object')), keyOf(path));
    if (isCall(path)) return this.#result(path);
    switch (node.type) {
      case 'Identifier':
        return this.#variable(path, node.name);
      case 'StringLiteral':
        return { kind: 'text', text: node.value };
      case 'TemplateLiteral': {
        const text = node.expressions.length === 0 ? node.quasis[0]?.value.cooked : undefined;
        return typeof text === 'string' ? { kind: 'text', text } : undefined;
      }
      case 'AwaitExpression': {
        const awaited = unwrap(child(path, 'argument'));
        return awaited.isImportExpression() ? this.#exports(child(awaited, 'source')) : undefined;
      }
      default:
        return undefined;
    }
  }

  textOf(path: NodePath | undefined): string | undefined {
    const value = path && this.of(path);
    return value?.kind === 'text' ? value.text : undefined;
  }

  #exports(source: NodePath | undefined): Value {
    const specifier = this.textOf(source);
    return specifier === undefined ? undefined : { kind: 'exports', specifier };
  }

  #member(object: Value, name: string | undefined): Value {
    if (object?.kind !== 'exports' || name === undefined) return undefined;
    if (!this.#exportsLogger(object.specifier, name)) return undefined;
    return { kind: 'logger', module: undefined };
  }

  #result(call: NodePath): Value {
    const callee = unwrap(child(call, 'callee'));
    if (this.#isRequire(callee)) return this.#exports(firstArgument(call));

    const method = isMember(callee) ? keyOf(callee) : undefined;
    if (method !== 'child' && method !== 'with' && method !== 'module') return undefined;
    const parent = this.of(child(callee, 'object'));
    if (parent?.kind !== 'logger') return undefined;
    if (method !== 'module') return parent;
    return { kind: 'logger', module: this.textOf(firstArgument(call)) };
  }

  #isRequire(path: NodePath): boolean {
    const { node } = path;
    return (
      node.type === 'Identifier' &&
      node.name === 'require' &&
      declarationOf(path, 'require') === 'global'
    );
  }

  #variable(use: NodePath, name: string): Value {
    const declaration = declarationOf(use, name);
    if (typeof declaration === 'string') return undefined;
    const { identifier, path } = declaration;
    if (!this.#declared.has(identifier)) {
      // Set first, so that `const a = b, b = a` comes to an end.
      this.#declared.set(identifier, undefined);
      this.#declared.set(identifier, this.#initial(path, identifier));
    }
    return this.#declared.get(identifier);
  }

  #initial(declaration: NodePath, identifier: Identifier): Value {
    const { node } = declaration;
    const source = (): Value => ({
      kind: 'exports',
      specifier: (declaration.parent as ImportDeclaration).source.value,
    });
    switch (node.type) {
      case 'ImportNamespaceSpecifier':
        return source();
      case 'ImportDefaultSpecifier':
        return this.#member(source(), 'default');
      case 'ImportSpecifier': {
        const { imported } = node;
        return this.#member(source(), 'name' in imported ? imported.name : imported.value);
      }
      case 'TSImportEqualsDeclaration':
        return node.moduleReference.type === 'TSExternalModuleReference'
          ? { kind: 'exports', specifier: node.moduleReference.expression.value }
          : undefined;
      case 'VariableDeclarator':
        return node.init ? this.#assigned(declaration, identifier) : undefined;
      default:
        return undefined;
    }
  }

  #assigned(declarator: NodePath, identifier: Identifier): Value {
    const target = child(declarator, 'id');
    const value = this.of(child(declarator, 'init'));
    if (target.node === identifier) return value;
    if (!target.isObjectPattern()) return undefined;
    const property = target
      .get('properties')
      .find(({ node }) => node.type === 'ObjectProperty' && node.value === identifier);
    return property && this.#member(value, keyOf(property));
  }
}

import type { Binding, NodePath } from '@babel/traverse';
import type { Identifier, Node } from '@babel/types';

/** Where `name`, as seen from `use`, gets the one value that it ever has. */
export function declarationOf(use: NodePath, name: string): Binding | 'global' | 'uncertain' {
  const binding = use.scope.getBinding(name);
  const home = binding?.scope.block;
  for (let path: NodePath | null = use; path && path.node !== home; path = path.parentPath) {
    if (hides(path.node, name)) return 'uncertain';
  }
  if (!binding) return 'global';
  // Not `binding.constant`, which is false for every named import.
  return binding.constantViolations.length === 0 ? binding : 'uncertain';
}

// The ways to bring a name into scope that Babel's own analysis leaves out.
function hides(node: Node, name: string): boolean {
  const isNamed = (id: Node): boolean => (id as Identifier).name === name;
  switch (node.type) {
    case 'WithStatement':
      return true;
    case 'ClassMethod':
      return node.params.some((it) => {
        if (it.type !== 'TSParameterProperty') return false;
        const { parameter } = it;
        return isNamed(parameter.type === 'AssignmentPattern' ? parameter.left : parameter);
      });
    case 'BlockStatement':
    case 'TSModuleBlock':
      return node.body.some((statement) => {
        const it = statement.type === 'ExportNamedDeclaration' ? statement.declaration : statement;
        const isObject = it?.type === 'TSEnumDeclaration' || it?.type === 'TSModuleDeclaration';
        return isObject && isNamed(it.id);
      });
    default:
      return false;
  }
}

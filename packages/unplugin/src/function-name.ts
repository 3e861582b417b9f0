import type { NodePath } from '@babel/traverse';
import { child, isMember, isWrapper, keyOf } from './syntax.js';

/** The nearest function around `path` that has a name: a callback counts as part of its host. */
export function enclosingFunction(path: NodePath): string | undefined {
  for (let inner = path; inner.parentPath; inner = inner.parentPath) {
    // A method's decorators and computed key run outside it.
    const runsInside = inner.key === 'body' || inner.listKey === 'params';
    const name = runsInside && inner.parentPath.isFunction() && nameOf(inner.parentPath);
    if (name) return name;
  }
  return undefined;
}

function nameOf(path: NodePath): string | undefined {
  const { node } = path;
  if ('id' in node && node.id?.type === 'Identifier') return node.id.name;
  if ('key' in node) return memberName(path);

  let value = path;
  while (value.parentPath && isWrapper(value.parentPath)) value = value.parentPath;
  const holder = value.parentPath;
  if (!holder) return undefined;
  if (value.key === 'value' && 'key' in holder.node) return memberName(holder);
  if (holder.type === 'VariableDeclarator') return targetName(child(holder, 'id'));
  if (holder.type === 'AssignmentExpression') return targetName(child(holder, 'left'));
  return undefined;
}

function memberName(member: NodePath): string | undefined {
  const key = keyOf(member);
  const owner = member.parent.type === 'ClassBody' ? member.parentPath?.parentPath : undefined;
  const className = owner && nameOf(owner);
  return key && className ? `${className}.${key}` : key;
}

function targetName(target: NodePath): string | undefined {
  if (target.node.type === 'Identifier') return target.node.name;
  return isMember(target) ? keyOf(target) : undefined;
}

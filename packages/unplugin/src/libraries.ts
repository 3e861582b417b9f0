// In the package `canonlog`, these libraries are the application's, in whatever version it has.
import { parseExpression } from '@babel/parser';
import MagicString from 'magic-string';

/** Neither library tells its version, so this asks each for the newest feature that we use. */
export function checkLibraries(): void {
  if (!('update' in MagicString.prototype)) refuse('magic-string', '0.30');
  const { type } = parseExpression('import("a")', { createImportExpressions: true });
  if (type !== 'ImportExpression') refuse('@babel/parser', '7.23');
}

function refuse(library: string, oldest: string): never {
  throw new Error(
    `canonlog: the build plugin needs ${library} ${oldest} or later, and an older one is installed. ` +
      'Upgrade it, or use the package @canonlog/unplugin, which brings its own.',
  );
}

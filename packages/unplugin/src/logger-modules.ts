import { realpathSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import type { OwnImport } from './options.js';

const PLUGINS = ['express', 'koa', 'fastify', 'nest', 'hono', 'instrument'];
const PACKAGES = [
  'canonlog',
  'canonlog/websocket',
  '@canonlog/core',
  '@canonlog/core/websocket',
  ...PLUGINS.flatMap((name) => [`canonlog/${name}`, `@canonlog/${name}`]),
];
const EXTENSIONS = ['.ts', '.tsx', '.mts', '.cts', '.js', '.jsx', '.mjs', '.cjs'];

/** Knows which imports yield a logger. */
export interface LoggerModules {
  /** A cheap test that spares most files the parser. */
  mayBeImportedBy(code: string): boolean;
  exportsLogger(importer: string, specifier: string, name: string): boolean;
}

/** Throws when a path in `imports` leads to no file. */
export function loggerModules(imports: OwnImport[], root: string): LoggerModules {
  const named = [
    ...PACKAGES.map((from) => ({ from, name: 'log' })),
    ...imports.filter(({ from }) => !isPath(from)),
  ];
  const files = imports
    .filter(({ from }) => isPath(from))
    .map(({ from, name }) => {
      const file = findFile(resolve(root, from));
      if (file) return { file, name };
      throw new Error(`@canonlog/unplugin: imports names '${from}', which is no file in ${root}`);
    });

  return {
    mayBeImportedBy: (code) => files.length > 0 || named.some(({ from }) => code.includes(from)),
    exportsLogger(importer, specifier, name) {
      if (!isPath(specifier)) return named.some((it) => it.from === specifier && it.name === name);
      return files.some(
        (it) => it.name === name && it.file === findFile(resolve(dirname(importer), specifier)),
      );
    },
  };
}

function isPath(specifier: string): boolean {
  return /^\.\.?($|[\\/])/.test(specifier) || isAbsolute(specifier);
}

// Bundlers share no resolver, so this covers the spellings that all of them accept.
function findFile(path: string): string | undefined {
  const file = [
    path,
    path.replace(/\.([cm]?)js(x?)$/, '.$1ts$2'),
    path.replace(/\.js$/, '.tsx'),
    ...EXTENSIONS.map((extension) => path + extension),
    ...EXTENSIONS.map((extension) => join(path, `index${extension}`)),
  ].find(isFile);
  return file && realpathSync(file);
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

// Joins a package's compiled modules into a few files, because Node takes longer to find and link
// a hundred modules than to run them. Nothing is minified, so stack traces stay readable. It uses
// Rollup, which keeps `const` and the names of classes, and can split CommonJS too.
import { readFileSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { rollup } from 'rollup';

const FORMATS = {
  esm: { format: 'es' },
  // Jest cannot run `import()`, so there it becomes a `require`.
  cjs: {
    format: 'cjs',
    exports: 'named',
    esModule: true,
    interop: 'auto',
    dynamicImportInCjs: false,
  },
};

/** The text of each bundled file, by its path in the package's `dist`. */
export async function bundle(compiled, entries, folders) {
  const bundled = await rollup({
    input: Object.fromEntries(entries.map((it) => [it.slice(0, -3), join(compiled, it)])),
    external: (id) => !/^[.\0]/.test(id) && !isAbsolute(id),
    // Rollup would also drop a read that is there to see whether a getter throws.
    treeshake: false,
    plugins: [builtinsOnFirstUse()],
    onwarn(warning) {
      // The compiler's helpers for decorators read `this`, and the linter looks for cycles.
      const harmless = ['THIS_IS_UNDEFINED', 'CIRCULAR_DEPENDENCY', 'EMPTY_BUNDLE'];
      if (!harmless.includes(warning.code)) throw new Error(warning.message);
    },
  });
  const files = new Map();
  for (const folder of folders) {
    const { output } = await bundled.generate({
      ...FORMATS[folder],
      generatedCode: { preset: 'es2015', symbols: false },
      minifyInternalExports: false,
      hoistTransitiveImports: false,
      chunkFileNames: '[name].js',
      manualChunks: sharedChunk(compiled, entries),
    });
    for (const { fileName, code } of output) files.set(join(folder, fileName), code);
  }
  return files;
}

/**
 * What the main and the internal entry point import goes into `shared.js`, which the other entry
 * points use too. Left alone, Rollup would make a file for each set of entry points that share code.
 */
function sharedChunk(compiled, entries) {
  if (entries.length === 1) return undefined;
  const entryFiles = entries.map((entry) => join(compiled, entry));
  let shared;
  return (id, { getModuleInfo }) => {
    if (!shared) {
      shared = new Set(['index.js', 'internal.js'].map((entry) => join(compiled, entry)));
      for (const each of shared) getModuleInfo(each)?.importedIds.forEach((it) => shared.add(it));
    }
    return shared.has(id) && !entryFiles.includes(id) ? 'shared' : undefined;
  };
}

/** The timers are left out: they must be taken before a test can replace them with fake ones. */
const NAMED_IMPORT = /^(import \{[^}]*\} from ')(node:(?!timers)[\w/]+')/gm;

const ON_FIRST_USE = `
/** Stands for one of Node's modules, and loads it when a member is first read. */
export function onFirstUse(id) {
  const get = (_, name) => Object.setPrototypeOf(standIn, process.getBuiltinModule(id))[name];
  const standIn = Object.create(new Proxy({}, { get }));
  return standIn;
}`;

/**
 * Turns `import { gzip } from 'node:zlib'` into `zlib.gzip` at each use. Most programs never need
 * most of Node's modules, and an `import` of one also loads all that it would itself load lazily.
 */
function builtinsOnFirstUse() {
  return {
    name: 'builtins-on-first-use',
    resolveId: (id) => (id.startsWith('\0') ? id : null),
    load(id) {
      if (id === '\0first-use') return ON_FIRST_USE;
      if (!id.startsWith('\0')) return readFileSync(id, 'utf8').replace(NAMED_IMPORT, '$1\0$2');
      const name = id.slice(1).replace(/\W/g, '_');
      const code = `
        import { onFirstUse } from '\0first-use';
        const ${name} = onFirstUse('${id.slice(1)}');
        export { ${name} as default };`;
      return { code: code.replace(/^ +/gm, ''), syntheticNamedExports: true };
    },
  };
}

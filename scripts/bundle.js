// Joins a package's compiled modules into a few files, because Node takes longer to find and link
// a hundred modules than to run them. Nothing is minified, so stack traces stay readable. It uses
// Rollup, which keeps `const` and the names of classes, and can split CommonJS too.
import { isAbsolute, join, posix } from 'node:path';
import { rollup } from 'rollup';
import { builtinsOnFirstUse, partsOnFirstUse } from './first-use.js';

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

// The compiler's helpers for decorators read `this`, and the linter looks for cycles.
const HARMLESS = ['THIS_IS_UNDEFINED', 'CIRCULAR_DEPENDENCY', 'CIRCULAR_CHUNK', 'EMPTY_BUNDLE'];

/**
 * The text of each bundled file, by its path in the package's `dist`. A package with `parts` that
 * load on first use is bundled as CommonJS alone, and its ES modules pass that on.
 */
export async function bundle(compiled, entries, folders, parts) {
  const inParts = partsOnFirstUse(compiled, parts ?? {});
  const bundled = await rollup({
    input: Object.fromEntries(entries.map((it) => [it.slice(0, -3), join(compiled, it)])),
    external: (id) => !/^[.\0]/.test(id) && !isAbsolute(id),
    // Rollup would also drop a read that is there to see whether a getter throws.
    treeshake: false,
    plugins: [inParts, builtinsOnFirstUse()],
    onwarn(warning) {
      if (!HARMLESS.includes(warning.code)) throw new Error(warning.message);
    },
  });
  const files = new Map();
  for (const folder of parts ? ['cjs'] : folders) {
    const inShared = sharedChunk(compiled, entries);
    const { output } = await bundled.generate({
      ...FORMATS[folder],
      generatedCode: { preset: 'es2015', symbols: false },
      minifyInternalExports: false,
      hoistTransitiveImports: false,
      chunkFileNames: '[name].js',
      manualChunks: (id, graph) => inParts.api.chunkOf(id) ?? inShared(id, graph),
    });
    for (const chunk of output) {
      files.set(join(folder, chunk.fileName), parts ? inAscii(chunk.code) : chunk.code);
      if (parts && chunk.isEntry) files.set(join('esm', chunk.fileName), passedOn(chunk));
    }
  }
  return files;
}

/**
 * What the main entry point imports goes into `shared.js`, which the other entry points use too.
 * Left alone, Rollup would make a file for each set of entry points that share code.
 */
function sharedChunk(compiled, entries) {
  const entryFiles = entries.map((entry) => join(compiled, entry));
  let shared;
  return (id, { getModuleInfo }) => {
    if (!shared) {
      shared = new Set(entries.length > 1 ? [join(compiled, 'index.js')] : []);
      for (const each of shared) getModuleInfo(each)?.importedIds.forEach((it) => shared.add(it));
    }
    if (entries.length > 1 && id.startsWith('\0node:')) return 'shared';
    return shared.has(id) && !entryFiles.includes(id) ? 'shared' : undefined;
  };
}

function passedOn({ fileName, exports }) {
  const path = posix.relative(posix.dirname(`esm/${fileName}`), `cjs/${fileName}`);
  return `export { ${exports.join(', ')} } from '${path}';\n`;
}

/** One character outside ASCII makes Node decode all of a file, into twice the memory. */
function inAscii(code) {
  const escape = (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return code.replace(/[^\0-\x7f]/g, escape);
}

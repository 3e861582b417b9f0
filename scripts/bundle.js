// Joins a package's compiled modules into a few files, because Node takes longer to find and link
// a hundred modules than to run them. Nothing is minified, so stack traces stay readable. It uses
// Rollup, which keeps `const` and the names of classes, and can split CommonJS too.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, isAbsolute, join, posix } from 'node:path';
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

// The compiler's helpers for decorators read `this`, and the linter looks for cycles.
const HARMLESS = ['THIS_IS_UNDEFINED', 'CIRCULAR_DEPENDENCY', 'CIRCULAR_CHUNK', 'EMPTY_BUNDLE'];

/**
 * Takes Node's modules from `process.getBuiltinModule`. An `import` of one would also load all that
 * it loads lazily, which triples our start-up, and a `require` fails once bundled into an ES module.
 */
const nodeModules = {
  name: 'node-modules',
  resolveId: (id) => (id.startsWith('node:') ? `\0${id}` : null),
  load(id) {
    if (!id.startsWith('\0node:')) return null;
    const module = `process.getBuiltinModule('${id.slice(1)}')`;
    // The timers are copied, so that a test which fakes them later does not stop ours.
    const value = id.startsWith('\0node:timers') ? `{ ...${module} }` : module;
    return { code: `export default ${value};`, syntheticNamedExports: true };
  },
};

/**
 * Takes in what we use of a package's development dependencies, from their ES modules. So core needs
 * nothing installed beside it, and no bundler of a user's meets a library's UMD build.
 */
function inlinedLibraries(compiled, files) {
  const require = createRequire(join(compiled, 'index.js'));
  const { devDependencies = {} } = require('../../package.json');
  return {
    name: 'inlined-libraries',
    resolveId(id) {
      if (!Object.hasOwn(devDependencies, id)) return null;
      const manifest = require.resolve(`${id}/package.json`);
      files.set(`LICENSE.${id}`, readFileSync(join(dirname(manifest), 'LICENSE.md'), 'utf8'));
      return join(dirname(manifest), require(manifest).module);
    },
    // In our own code, Rollup would also drop a read that is there to see whether a getter throws.
    transform: (_, id) => ({ moduleSideEffects: id.startsWith(compiled) && 'no-treeshake' }),
  };
}

/** Any other library stays an import. */
const otherLibraries = {
  name: 'other-libraries',
  resolveId: (id) => (id.startsWith('.') || isAbsolute(id) ? null : false),
};

/** The text of each bundled file, by its path in the package's `dist`. */
export async function bundle(compiled, entries, formats) {
  const files = new Map();
  const bundled = await rollup({
    input: Object.fromEntries(entries.map((it) => [it.slice(0, -3), join(compiled, it)])),
    plugins: [nodeModules, inlinedLibraries(compiled, files), otherLibraries],
    onwarn(warning) {
      if (!HARMLESS.includes(warning.code)) throw new Error(warning.message);
    },
  });
  for (const format of formats) {
    const { output } = await bundled.generate({
      ...FORMATS[format],
      generatedCode: { preset: 'es2015', symbols: false },
      minifyInternalExports: false,
      hoistTransitiveImports: false,
      chunkFileNames: '[name].js',
      manualChunks: sharedChunk(compiled, entries),
    });
    for (const chunk of output) files.set(join(format, chunk.fileName), chunk.code);
    if (formats.includes('esm')) continue;
    for (const chunk of output.filter(({ isEntry }) => isEntry)) {
      files.set(join('esm', chunk.fileName), reexported(chunk));
    }
  }
  return files;
}

/**
 * What the main entry point imports, and another does too, goes into `shared.js`. Left alone, Rollup
 * would make a file for each set of entry points that share code.
 */
function sharedChunk(compiled, entries) {
  const entryFiles = entries.map((entry) => join(compiled, entry));
  const main = join(compiled, 'index.js');
  let ofMain, ofOthers;
  return (id, { getModuleInfo }) => {
    const reachedFrom = (files) => {
      const reached = new Set(files);
      for (const each of reached) getModuleInfo(each)?.importedIds.forEach((it) => reached.add(it));
      return reached;
    };
    ofMain ??= reachedFrom([main]);
    ofOthers ??= reachedFrom(entryFiles.filter((file) => file !== main));
    return ofMain.has(id) && ofOthers.has(id) && !entryFiles.includes(id) ? 'shared' : undefined;
  };
}

/** An ES module that stands for an entry point of the CommonJS build. */
function reexported({ fileName, exports }) {
  const path = posix.relative(posix.dirname(`esm/${fileName}`), `cjs/${fileName}`);
  return `export { ${exports.join(', ')} } from '${path}';\n`;
}

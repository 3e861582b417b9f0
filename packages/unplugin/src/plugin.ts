import { realpathSync } from 'node:fs';
import { extname, isAbsolute, resolve } from 'node:path';
import type {
  SourceMapCompact,
  UnpluginBuildContext,
  UnpluginContextMeta,
  UnpluginOptions,
} from 'unplugin';
import { findLogCalls } from './calls.js';
import { loggerModules, type LoggerModules } from './logger-modules.js';
import { readOptions, type Options } from './options.js';
import { rewrite } from './rewrite.js';
import { handedMap, linkedMap, locator, outputMap } from './source-maps.js';
import { parseFile } from './syntax.js';

const SCRIPT = /\.[cm]?[jt]sx?$/;
const DEPENDENCY = /[\\/]node_modules[\\/]/;

type ScriptLoader = 'js' | 'jsx' | 'ts' | 'tsx';

export function plugin(options: Options, { framework }: UnpluginContextMeta): UnpluginOptions {
  const settings = readOptions(options);
  let bundlerRoot: string | undefined;
  let esbuildLoaders: Record<string, string> = {};
  let project: { root: string; modules: LoggerModules } | undefined;

  // Not before the build starts, since the bundler's root is not known until then.
  function openProject(): NonNullable<typeof project> {
    if (project) return project;
    // Bundlers give files by their real paths.
    const root = realpathSync(resolve(settings.root ?? bundlerRoot ?? '.'));
    return (project = { root, modules: loggerModules(settings.imports, root) });
  }

  return {
    name: 'canonlog',
    enforce: 'pre',

    buildStart() {
      openProject();
    },

    transformInclude(id) {
      const file = withoutQuery(id);
      return isAbsolute(file) && SCRIPT.test(file) && !DEPENDENCY.test(file);
    },

    transform(code, id) {
      const { root, modules } = openProject();
      if (!modules.mayBeImportedBy(code)) return undefined;
      const file = withoutQuery(id);

      let ast, calls;
      try {
        ast = parseFile(code, file);
        calls = findLogCalls(ast, (from, name) => modules.exportsLogger(file, from, name));
      } catch (error) {
        // If the file is at fault, the compiler has the better message; if not, it still builds.
        this.warn(`${file} could not be read, so its log calls stay as they are: ${String(error)}`);
        return undefined;
      }
      if (calls.length === 0) return undefined;

      const linked = linkedMap(ast, file);
      const locate = settings.caller
        ? locator(file, root, linked ?? handedMap(earlierMap(this, framework)))
        : undefined;
      const output = rewrite(code, calls, settings.rules, locate);
      if (!output.hasChanged()) return undefined;
      // esbuild follows one map a file, so ours takes the linked one's place. The others chain them.
      const map = outputMap(output, file, framework === 'esbuild' ? linked : undefined);
      return { code: output.toString(), map: JSON.parse(map) as SourceMapCompact };
    },

    esbuild: {
      onLoadFilter: SCRIPT,
      config({ absWorkingDir, loader }) {
        bundlerRoot = absWorkingDir;
        esbuildLoaders = loader ?? {};
      },
      // Left to itself, unplugin ignores a setting such as `loader: { '.js': 'jsx' }`.
      loader(_code, file) {
        const extension = extname(file);
        return (esbuildLoaders[extension] ?? extension.replace(/^\.[cm]?/, '')) as ScriptLoader;
      },
    },
    vite: {
      configResolved({ root }: { root: string }) {
        bundlerRoot = root;
      },
    },
    webpack({ context }) {
      bundlerRoot = context;
    },
  };
}

function withoutQuery(id: string): string {
  return id.replace(/\?.*/, '');
}

function earlierMap(context: UnpluginBuildContext, framework: string): unknown {
  if (framework === 'rollup') {
    return (context as unknown as { getCombinedSourcemap(): unknown }).getCombinedSourcemap();
  }
  const native = context.getNativeBuildContext?.();
  return native?.framework === 'webpack' ? native.inputSourceMap : undefined;
}

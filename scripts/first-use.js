// Rollup plugins that put off loading what most programs never use. V8 reads all of a file as it
// loads it, whether or not the code runs, and every cold start pays for that (bench/start-up.js).
import { readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';

/**
 * The parts of core that get a file of their own, which is loaded at their first use. Each is
 * something that a program chooses at set-up. What a client's request can call for is not here, so
 * that no request waits for a file, or loses its line to a deployment that has replaced one.
 */
export const CORE_PARTS = {
  configure: /^(configure|config\/describe|bridges\/console|workers\/children)\.js/,
  formats: /^formats\/(pretty|text|template|logfmt|flatten|named|apply-mappings|presets\/).*\.js/,
  files: /^files\//,
  settings: /^(config\/file|filters\/(matching|rate-limit))/,
  workers: /^workers\/(events|forward|mailboxes|parent)\.js/,
  fetch: /^http\/fetch/,
  calls: /^(context\/calls|http\/outgoing)\.js/,
};

/**
 * A part's file may be out of reach by its first use: a test may have mocked `fs` or ended, and the
 * default format is chosen at the first line. So where that is likely, the parts load with the rest.
 */
const LOAD_EARLY = `
function loadsPartsEarly({ env }) {
  if (env.NODE_ENV === 'test' || env.JEST_WORKER_ID || env.LOG_FORMAT || env.LOG_CONFIG) return true;
  const { fstatSync } = process.getBuiltinModule('node:fs');
  return [1, 2].some((fd) => fstatSync(fd).isCharacterDevice());
}
`;

function loadingEarly(loads) {
  return `${LOAD_EARLY}
try {
  if (loadsPartsEarly(process)) {
    ${loads.join('\n    ')}
  }
} catch {
  // They load at their first use instead.
}
`;
}

const STAND_INS = '\0stand-ins:';

/**
 * Other modules, and so the entry points, get a stand-in for each function of a part. Only
 * CommonJS can load a file in the middle of a call, and bundlers can follow such a `require`.
 */
export function partsOnFirstUse(compiled, parts) {
  function chunkOf(id) {
    const path = id.startsWith('\0') ? '' : relative(compiled, id).replaceAll(sep, '/');
    const name = Object.keys(parts).find((each) => parts[each].test(path));
    return name && `part-${name}`;
  }

  return {
    name: 'parts-on-first-use',
    api: { chunkOf },
    resolveId(id, importer) {
      if (!id.startsWith('.') || !importer) return null;
      const target = join(dirname(importer), id);
      const crosses = chunkOf(target) && chunkOf(target) !== chunkOf(importer);
      return crosses ? STAND_INS + target : null;
    },
    load(id) {
      if (!id.startsWith(STAND_INS)) return null;
      const path = id.slice(STAND_INS.length);
      const names =
        readFileSync(path, 'utf8').match(/(?<=^export (?:async )?function )\w+/gm) ?? [];
      // As a method, it keeps its name when Rollup has to change the variable's.
      const standIn = (name) => `
        import { ${name} as ${name}$ } from ${JSON.stringify(path)};
        export const { ${name} } = { ${name}(...args) { return ${name}$(...args); } };`;
      return `export * from ${JSON.stringify(path)};${names.map(standIn).join('')}`.replace(
        /^ +/gm,
        '',
      );
    },
    renderChunk(code, { name: chunk }) {
      const loads = [];
      let lazy = code.replace(/^require\('[./]+part-\w+\.js'\);\n/gm, '');
      for (const [line, name, load] of code.matchAll(
        /^const (\S+) = (require\('[./]+part-.*);/gm,
      )) {
        lazy = lazy.replace(line, `let ${name};`).replaceAll(`${name}.`, `(${name} ??= ${load}).`);
        loads.push(`${name} ??= ${load};`);
      }
      return chunk === 'shared' && loads.length > 0 ? `${lazy}\n${loadingEarly(loads)}` : lazy;
    },
  };
}

const NAMED_IMPORT = /^(import \{[^}]*\} from ')(node:[\w/]+')/gm;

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
 * No `require` of one is left either, which would fail once bundled into an ES module.
 */
export function builtinsOnFirstUse() {
  return {
    name: 'builtins-on-first-use',
    resolveId: (id) => (id.startsWith('\0') ? id : null),
    load(id) {
      if (id === '\0first-use') return ON_FIRST_USE;
      if (!id.startsWith('\0')) return readFileSync(id, 'utf8').replace(NAMED_IMPORT, '$1\0$2');
      const [builtin, name] = [id.slice(1), id.slice(1).replace(/\W/g, '_')];
      // The timers must be taken before a test can replace them with fake ones.
      const value = builtin.startsWith('node:timers')
        ? `{ ...process.getBuiltinModule('${builtin}') }`
        : `onFirstUse('${builtin}')`;
      const code = `
        import { onFirstUse } from '\0first-use';
        const ${name} = ${value};
        export { ${name} as default };`;
      return { code: code.replace(/^ +/gm, ''), syntheticNamedExports: true };
    },
  };
}

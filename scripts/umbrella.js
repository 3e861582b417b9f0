// A git URL installs the repository's root and nothing else, so the root package, `canonlog`, holds
// a copy of every package: `packages/koa/dist/esm` is `dist/koa/esm` there.
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, posix, relative, sep } from 'node:path';
import { entryPoints, filesIn, publicModules, ROOT, workspaces } from './workspaces.js';

const OWN_IMPORT = /(\b(?:from |import |module |import\(|require\()["'])(@canonlog\/[^"']+)/g;
const COMMENT = /^\s*(\*|\/[/*])/;

export function assembleUmbrella() {
  rmSync(join(ROOT, 'dist'), { recursive: true, force: true });
  for (const workspace of workspaces) {
    for (const path of workspace.manifest.files) {
      const copy = join(ROOT, placeOf(workspace, path));
      cpSync(join(workspace.folder, path), copy, { recursive: true });
    }
  }
  for (const path of filesIn(join(ROOT, 'dist'))) {
    if (/\.[cm]?[jt]s$/.test(path)) redirectImports(path);
  }
}

/** The fields of the root's package.json that follow from the packages' own. */
export function umbrellaFields() {
  const subpath = ({ umbrella }) => umbrella.replace('canonlog', '.');
  const commonJs = ({ workspace, target }) => placeOf(workspace, target.require);
  const types = (entry) =>
    entry.isModule ? commonJs(entry).replace(/\.js$/, '.d.ts') : targetOf(entry);
  const main = publicModules.find((entry) => subpath(entry) === '.');
  const others = entryPoints.filter((entry) => entry.isPublic && entry !== main);
  const commands = workspaces.filter(({ manifest }) => manifest.bin);
  const peers = librariesOf(workspaces.filter(({ manifest }) => !manifest.bin));

  return {
    main: commonJs(main),
    types: types(main),
    bin: Object.fromEntries(
      commands.flatMap((workspace) =>
        Object.entries(workspace.manifest.bin).map(([name, path]) => [
          name,
          posix.normalize(placeOf(workspace, path)),
        ]),
      ),
    ),
    exports: Object.fromEntries([
      ...[main, ...others].map((entry) => [subpath(entry), targetOf(entry)]),
      ['./package.json', './package.json'],
    ]),
    typesVersions: {
      '*': Object.fromEntries(others.map((entry) => [subpath(entry).slice(2), [types(entry)]])),
    },
    // The command has to work at once. Any other library is only for those who use its entry point.
    dependencies: librariesOf(commands),
    // npm refuses to install beside a peer that is out of range, even one that is never imported.
    peerDependencies: mapValues(peers, () => '*'),
    peerDependenciesMeta: mapValues(peers, () => ({ optional: true })),
  };
}

/** The version ranges of what these workspaces need from outside the repository, by name. */
export function librariesOf(users) {
  const ranges = new Map();
  for (const { manifest } of users) {
    const { dependencies, optionalDependencies, peerDependencies } = manifest;
    const needed = { ...dependencies, ...optionalDependencies, ...peerDependencies };
    for (const [name, range] of Object.entries(needed)) {
      if (name.startsWith('@canonlog/')) continue;
      if (ranges.has(name) && ranges.get(name) !== range) {
        throw new Error(`${manifest.name} wants ${name} ${range}, another ${ranges.get(name)}`);
      }
      ranges.set(name, range);
    }
  }
  return Object.fromEntries([...ranges].sort(([a], [b]) => a.localeCompare(b, 'en')));
}

function placeOf(workspace, path) {
  return `./${posix.join('dist', workspace.name, path.replace(/^(\.\/)?dist(\/|$)/, ''))}`;
}

function targetOf({ workspace, target, isModule }) {
  const place = (path) => placeOf(workspace, path);
  return isModule ? mapValues(target, place) : place(target);
}

function mapValues(object, change) {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));
}

/** Points imports of our own packages at their copies, and examples in comments at their names. */
function redirectImports(path) {
  const file = join(ROOT, 'dist', path);
  const text = readFileSync(file, 'utf8');
  if (!text.includes('@canonlog/')) return;
  const condition = path.split(sep)[1] === 'cjs' ? 'require' : 'import';

  const redirect = (line) =>
    line.replace(OWN_IMPORT, (_, start, specifier) => {
      const entry = entryPoints.find((it) => it.specifier === specifier);
      if (!entry) throw new Error(`dist/${path} imports ${specifier}, which no package exports`);
      if (COMMENT.test(line)) return start + entry.umbrella;
      const target = join(ROOT, entry.isModule ? targetOf(entry)[condition] : targetOf(entry));
      return (
        start +
        relative(dirname(file), target)
          .replaceAll(sep, '/')
          .replace(/^(?!\.)/, './')
      );
    });
  writeFileSync(file, text.split('\n').map(redirect).join('\n'));
}

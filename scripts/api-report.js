// Writes api/: the exports of each public entry point, with every type that they reach.
// With --check it writes nothing, and fails if api/ differs from the built packages.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { parseArgs } from 'node:util';
import { CompilerState, Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { format, resolveConfig } from 'prettier';
import { entryPoints, filesIn, publicModules, ROOT, workspaces } from './workspaces.js';

const { values } = parseArgs({ options: { check: { type: 'boolean' } } });
const RAW = join(ROOT, 'build/api-raw');
const FRESH = join(ROOT, 'build/api');

function declarationsOf({ workspace, target }) {
  const path = relative('dist/esm', target.import).replace(/\.js$/, '.d.ts');
  return join(workspace.folder, 'build/api', path);
}

/**
 * The extractor lists a whole module for one type that is taken from it as `read.Size`, which would
 * put internal functions in the report. So it reads copies that name the type alone.
 */
function copyDeclarations({ folder }) {
  const [from, to] = [join(folder, 'dist/esm'), join(folder, 'build/api')];
  rmSync(to, { recursive: true, force: true });
  for (const path of filesIn(from).filter((it) => /\.d\.[cm]?ts$/.test(it))) {
    let text = readFileSync(join(from, path), 'utf8');
    for (const [, name, module] of text.matchAll(/^import (?:type )?\* as (\w+) from ('\..*')/gm)) {
      text = text.replace(new RegExp(`(?<![\\w./])${name}\\.(?=\\w)`, 'g'), `import(${module}).`);
    }
    mkdirSync(dirname(join(to, path)), { recursive: true });
    writeFileSync(join(to, path), text);
  }
}

function nameOf({ specifier }) {
  return specifier.replace('@canonlog/', '').replaceAll('/', '-');
}

function configOf(entry) {
  // An internal entry point has no report. As a path it counts as local, so that its types are
  // spelt out wherever a public one reaches them.
  const internal = entryPoints.filter(({ isPublic }) => !isPublic);
  const paths = Object.fromEntries(internal.map((it) => [it.specifier, [declarationsOf(it)]]));
  const compilerOptions = { target: 'es2023', module: 'nodenext', skipLibCheck: true, paths };
  return ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(entry.workspace.folder, 'package.json'),
    configObject: {
      projectFolder: ROOT,
      mainEntryPointFilePath: declarationsOf(entry),
      compiler: { overrideTsconfig: { compilerOptions, files: publicModules.map(declarationsOf) } },
      apiReport: {
        enabled: true,
        includeForgottenExports: true,
        reportFileName: nameOf(entry),
        reportFolder: RAW,
        reportTempFolder: RAW,
      },
      messages: { compilerMessageReporting: { default: { logLevel: 'error' } } },
    },
  });
}

async function report(entry, compilerState) {
  const messageCallback = (message) => (message.handled = message.logLevel !== 'error');
  const options = { localBuild: true, compilerState, messageCallback };
  if (!Extractor.invoke(configOf(entry), options).succeeded) {
    throw new Error(`cannot read the declarations of ${entry.specifier}`);
  }
  const raw = readFileSync(join(RAW, `${nameOf(entry)}.api.md`), 'utf8').replaceAll('\r', '');
  const exported = Object.keys(await import(entry.specifier));
  const code = /```ts\n(.*)```/s
    .exec(raw)[1]
    // The extractor's own remarks, such as "undocumented", are no part of the API.
    .replace(/^ *\/\/(?!.*@deprecated).*\n/gm, '')
    // It does not mark a namespace as exported.
    .replace(/^declare (?=namespace (\w+))/gm, (it, name) =>
      exported.includes(name) ? 'export ' : it,
    );
  const page = [
    `# ${entry.specifier}`,
    `Also \`${entry.umbrella}\`. Written by \`npm run api\`. A declaration without \`export\` cannot be imported, but its shape is public.`,
    `At run time: ${exported.map((name) => `\`${name}\``).join(', ') || 'no exports'}.`,
    `\`\`\`ts\n${code.trim()}\n\`\`\``,
  ].join('\n\n');
  return format(page, { ...(await resolveConfig(import.meta.filename)), parser: 'markdown' });
}

for (const folder of [RAW, FRESH]) {
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
}
for (const workspace of workspaces) copyDeclarations(workspace);
const compilerState = CompilerState.create(configOf(publicModules[0]));
for (const entry of publicModules) {
  writeFileSync(join(FRESH, `${nameOf(entry)}.md`), await report(entry, compilerState));
}

if (!values.check) {
  rmSync(join(ROOT, 'api'), { recursive: true, force: true });
  cpSync(FRESH, join(ROOT, 'api'), { recursive: true });
} else if (
  spawnSync('diff', ['-ruN', 'api', 'build/api'], { cwd: ROOT, stdio: 'inherit' }).status !== 0
) {
  console.error('The public API differs from api/. If that is meant, run `npm run api`.');
  process.exitCode = 1;
}

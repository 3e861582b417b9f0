import test from 'ava';
import { publicModules } from '../../../scripts/workspaces.js';
import { bundlers, createProject } from './project.js';

const IMPORT = "import { log } from '@canonlog/core';";
const DEBUG = { remove: { below: 'info' } };

const exportersOfLog = [];
for (const { specifier, umbrella } of publicModules) {
  // That one starts to listen when it is loaded.
  if (specifier !== '@canonlog/auto' && 'log' in (await import(specifier)))
    exportersOfLog.push(specifier, umbrella);
}

async function build(t, files, options, overrides) {
  const root = await createProject(t, files);
  const settings = { write: false, sourcemap: false, treeShaking: false, ...overrides };
  const result = await bundlers.esbuild(root, Object.keys(files)[0], options, settings);
  const warnings = result.warnings.filter(({ pluginName }) => pluginName === 'canonlog');
  return { code: result.outputFiles[0].text, warnings };
}

// Sources call `gone()` in what must be removed, and `kept()` in what must stay.
const removes = test.macro(async (t, source, options = DEBUG, overrides = {}) => {
  const files = typeof source === 'string' ? { 'main.ts': source } : source;
  const { code, warnings } = await build(t, files, options, overrides);
  const count = (text) => text.match(/\bkept\(/g)?.length ?? 0;
  t.deepEqual(warnings, []);
  t.notRegex(code, /\bgone\(/);
  t.is(count(code), count(Object.values(files).join()), code);
});

test(
  'below removes the less severe levels only',
  removes,
  `${IMPORT}
  log.debug(gone()); log.info(gone()); log.notice(gone()); log.warning(gone()); log.warn(gone());
  log.error(kept()); log.critical(kept()); log.alert(kept()); log.emergency(kept());`,
  { remove: { below: 'error' } },
);

test(
  'trace counts as debug, and fatal as critical',
  removes,
  `${IMPORT}
  const db = log.module('db');
  log.trace(gone()); log.at('trace', gone()); log.fatal(kept()); db.fatal(gone()); db.alert(kept());`,
  { remove: [{ below: 'info' }, { module: 'db', below: 'alert' }] },
);

test(
  'log.at goes when its level is a constant',
  removes,
  `${IMPORT}
  const LEVEL = 'debug' as const;
  let changing = 'debug'; changing = 'error';
  log.at('debug', gone()); log.at(\`debug\`, gone()); log.at(LEVEL, gone());
  log.at('info', kept()); log.at(changing, kept()); log.at(...kept()); log.at(\`debug\${x}\`, kept());`,
);

test(
  'a module covers those under it, and the last name counts',
  removes,
  `${IMPORT}
  const NAME = 'db.pool';
  const db = log.module('db'), pool = log.module(NAME).child({ a: 1 }).with({});
  db.error(gone()); pool.info(gone()); db.at(level, gone());
  log.module('http').module('db').info(gone());
  log.info(kept()); log.module('dbx').info(kept()); log.module('app.db').info(kept());
  db.module('http').info(kept()); db.module(name).info(kept());`,
  { remove: { module: 'db' } },
);

test(
  'a function is known by its name, and its callbacks are part of it',
  removes,
  `${IMPORT}
  function hot() { log.info(gone()); items.map(() => log.info(gone())); }
  function shot() { log.info(kept()); }
  { const hot = (() => log.info(gone())) as Handler; }
  thing.hot = function () { log.info(gone()); function inner() { log.info(kept()); } };
  const object = { hot() { log.info(gone()); }, [hot]() { log.info(kept()); } };
  class Pool { take() { log.info(gone()); } hot = () => log.info(gone()); give() { log.info(kept()); } }
  class Queue { take() { log.info(kept()); } @mark(log.info(kept())) hot() {} }`,
  { remove: [{ function: 'hot' }, { function: 'Pool.take' }] },
);

test(
  'a call must meet all conditions of any one rule',
  removes,
  `${IMPORT}
  log.debug(gone()); log.info(kept());
  log.module('db').notice(gone()); log.module('db').warning(kept());`,
  { remove: [{ below: 'info' }, { module: 'db', below: 'warn' }] },
);

test(
  'methods that do more than log stay',
  removes,
  `${IMPORT}
  function hot() {
    log.metadata(kept()); log.child(kept()); log.enabled(kept()); log.time('db', () => kept());
    log.task('job', () => { kept(); log.info(gone()); });
  }`,
  { remove: { function: 'hot' } },
);

test(
  'every package that exports log is followed',
  removes,
  exportersOfLog
    .map((name, i) => `import { log as log${i} } from '${name}'; log${i}.debug(gone());`)
    .join('\n'),
);

test(
  'every form of import is followed',
  removes,
  `import * as all from '@canonlog/core';
  import { 'log' as quoted } from '@canonlog/core';
  import old = require('@canonlog/core');
  const whole = require('@canonlog/core'), { log: picked } = require('@canonlog/core');
  var member = require('@canonlog/core').log;
  const { log: late } = await import('@canonlog/core'), { log: part } = all;
  all.log.debug(gone()); quoted.debug(gone()); old.log.debug(gone()); whole.log.debug(gone());
  picked.debug(gone()); member.debug(gone()); late.debug(gone()); part.debug(gone());
  require('canonlog').log.debug(gone());`,
);

test(
  'casts, brackets and optional chains are seen through',
  removes,
  `${IMPORT}
  log?.debug(gone()); log.debug?.(gone()); log['debug'](gone()); log!.debug(gone());
  (log as any).debug(gone()); (<any>log).debug(gone()); (log satisfies object).debug<1>(gone());
  log[debug](kept());`,
);

test(
  'a shadowed log is untouched',
  removes,
  `${IMPORT}
  log.debug(gone());
  function parameter(log) { log.debug(kept()); }
  function pattern({ log }, other = log) { log.debug(kept()); other.debug(kept()); }
  function hoisted() { log.debug(kept()); if (x) { var log = other; } }
  function redeclared(mine) { mine.debug(kept()); var mine = log; }
  { const log = other; log.debug(kept()); }
  try { risky(); } catch (log) { log.debug(kept()); }
  for (const log of logs) log.debug(kept());
  (function log() { log.debug(kept()); })();
  (class log { static { log.debug(kept()); } });
  class A { constructor(private log: Other) { log.debug(kept()); } other() { log.debug(gone()); } }
  class B { constructor(readonly log = other) { log.debug(kept()); this.log.debug(kept()); } }
  namespace C { const log = other; log.debug(kept()); }
  namespace D { export namespace log { export const debug = other; } log.debug(kept()); }
  namespace E { import log = Other.log; log.debug(kept()); }
  namespace F { export var log = other; log.debug(kept()); }
  function enumerated() { enum log { a } log.debug(kept()); }
  function loader(require) { require('@canonlog/core').log.debug(kept()); }`,
);

test('a foreign log is untouched', removes, {
  'main.ts': `import { log } from './other';
    import { logger, log as ours } from '@canonlog/express';
    import { log as lookalike } from '@canonlog/other';
    let swapped = ours, cast = ours, wrapped = ours;
    swapped = log; (cast as any) = log; [(wrapped)] = [log];
    cast.debug(kept()); wrapped.debug(kept());
    const either = x ? ours : log, a = b, b = a, { log: inner } = ours;
    log.debug(kept()); logger.debug(kept()); lookalike.debug(kept()); swapped.debug(kept());
    either.debug(kept()); a.debug(kept()); inner.debug(kept()); ours.metadata().debug(kept());
    console.debug(kept()); use('ours.debug(kept())'); ours.debug(gone());`,
  'other.ts': 'export const log = console;',
});

test(
  'own modules are followed by path, in any spelling, and by specifier',
  removes,
  {
    'src/main.ts': `import { log as a } from './logging';
      import { log as b, audit, other } from './logging/index.js';
      import c from '../src/logging/index.ts';
      import { log as d } from '@shop/logging';
      import './deep/user';
      a.debug(gone()); b.debug(gone()); c.debug(gone()); d.debug(gone()); audit.debug(gone());
      other.debug(kept());`,
    'src/logging/index.ts': `${IMPORT}
      export { log, log as default }; export const audit = log.child({}), other = console;`,
    'src/deep/user.ts': "import { log } from './logging'; log.debug(kept());",
    'src/deep/logging.ts': 'export const log = console;',
  },
  {
    ...DEBUG,
    imports: [
      './src/logging/index.ts',
      { from: './src/logging', name: 'audit' },
      { from: './src/logging', name: 'default' },
      '@shop/logging',
    ],
  },
  { packages: 'external' },
);

test('dependencies are untouched', removes, {
  'main.ts': `${IMPORT} import 'library'; log.debug(gone());`,
  'node_modules/library/index.js': `${IMPORT} log.debug(kept());`,
});

test('TSX is read', removes, {
  'main.tsx': `${IMPORT}
    export const View = <T,>(p: T) => <a onClick={() => log.debug(gone())}>{kept()}</a>;`,
});

test(
  "esbuild's own loader setting holds",
  removes,
  { 'main.js': `${IMPORT} export default <a>{log.debug(gone())}{kept()}</a>;` },
  DEBUG,
  { loader: { '.js': 'jsx' } },
);

test('decorators on classes, methods and parameters are read', removes, {
  'main.ts': `${IMPORT}
    @Controller() export class A { @Get() find(@Param('id') id: string) { log.debug(gone()); } }`,
  'tsconfig.json': '{ "compilerOptions": { "experimentalDecorators": true } }',
});

test(
  'standard decorators and recent syntax are read',
  removes,
  `${IMPORT}
  export @sealed class A { @watched accessor b = log.debug(gone()); }
  await using resource = open();`,
);

test(
  'types may share a name with values',
  removes,
  `${IMPORT}
  import type { Shape } from './types';
  import { type Size } from '@canonlog/core';
  const Shape = 1; const Size = 2;
  interface A {} class A {} namespace A { export const b = 1; }
  function f(a: string): void; function f(a: any) {} namespace f { export const c = 1; }
  enum E { a } enum E { b = 1 } declare const d: 1; declare function g(): void;
  type Id = 1; const Id = log; Id.debug(gone());
  const Late = log; interface Late {} Late.debug(gone());
  log.debug(gone());`,
);

test(
  'CommonJS is read',
  removes,
  {
    'main.cjs': `const { log } = require('canonlog');
    log.debug(gone());
    with (other) log.debug(kept());
    if (done) return;`,
  },
  DEBUG,
  { format: 'cjs' },
);

test('a syntax error is left for the compiler to report, after a warning', async (t) => {
  const failure = await t.throwsAsync(build(t, { 'main.ts': `${IMPORT}\nlog.debug(;` }, DEBUG));
  t.is(failure.errors[0].location.line, 2);
  t.regex(failure.warnings[0].text, /main\.ts could not be read, so its log calls stay/);
});

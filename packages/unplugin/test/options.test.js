import { createRequire } from 'node:module';
import { canonlog } from '@canonlog/unplugin';
import test from 'ava';
import { bundlers, createProject } from './project.js';

for (const [options, message] of [
  [undefined, /options must be an object/],
  [{ level: 'info' }, /a key of options must be one of remove, .* not 'level'/],
  [{ remove: 'debug' }, /remove must be an object, not 'debug'/],
  [{ remove: {} }, /remove must be a rule with below, module or function/],
  [{ remove: [{ below: 'loud' }] }, /remove\[0\]\.below must be one of debug, .* not 'loud'/],
  [{ remove: { module: 'db', below: undefined } }, /remove\.below must be/],
  [{ remove: { module: '' } }, /remove\.module must be a non-empty string/],
  [{ remove: { modul: 'db' } }, /a key of remove must be .* not 'modul'/],
  [{ caller: 'yes' }, /caller must be true or false/],
  [{ imports: './log.ts' }, /imports must be an array/],
  [{ imports: [{ name: 'log' }] }, /imports\[0\]\.from must be/],
  [{ root: 1 }, /root must be a non-empty string/],
]) {
  test(`${JSON.stringify(options)} is refused`, (t) => {
    t.throws(() => canonlog.esbuild(options), { message });
  });
}

for (const [name, build] of Object.entries(bundlers)) {
  test(`${name}: a path in imports that leads nowhere fails the build`, async (t) => {
    const root = await createProject(t, { 'main.js': '' });
    await t.throwsAsync(build(root, 'main.js', { imports: ['./loging.ts'] }), {
      message: /imports names '\.\/loging\.ts', which is no file/,
    });
  });
}

test('the plugin works when loaded by require', async (t) => {
  const required = createRequire(import.meta.url)('@canonlog/unplugin').canonlog;
  t.not(required, canonlog);
  const root = await createProject(t, {
    'main.ts': "import { log } from 'canonlog'; log.debug('gone'); log.info('kept');",
  });
  const plugins = [required.esbuild({ remove: { below: 'info' }, caller: true })];
  const settings = { plugins, write: false, sourcemap: false };
  const { outputFiles } = await bundlers.esbuild(root, 'main.ts', {}, settings);
  t.notRegex(outputFiles[0].text, /gone/);
  t.regex(outputFiles[0].text, /"kept", .*main\.ts/);
});

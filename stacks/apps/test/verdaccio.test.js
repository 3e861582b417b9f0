import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { IMPORT, startServer } from '../../../packages/auto/test/support.js';
import { freePort } from '../../../test/support/free-port.js';
import { hasLines, until } from '../../../test/support/lines.js';
import { cleanEnv, scratchFolder } from '../../../test/support/program.js';
import { stackTest } from '../../../test/support/stacks.js';

const test = stackTest(import.meta.url, ['curl']);
const run = promisify(execFile);

/** With no uplinks and no audit, it talks to nobody. */
const CONFIG = `
storage: ./storage
auth: { htpasswd: { file: ./htpasswd } }
uplinks: {}
packages: { '**': { access: $all, publish: $authenticated } }
middlewares: { audit: { enabled: false } }
web: { enable: false }
log: { type: stdout, format: pretty, level: warn }
`;

async function publish(folder, url, token) {
  const project = join(folder, 'project');
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{ "name": "left-trim", "version": "1.0.0" }');
  writeFileSync(join(project, 'data.bin'), randomBytes(200_000));
  const npmrc = join(folder, 'npmrc');
  writeFileSync(npmrc, `${url.replace('http:', '')}/:_authToken=${token}\nupdate-notifier=false\n`);
  const places = ['--registry', url, '--userconfig', npmrc, '--cache', join(folder, 'cache')];
  await run('npm', ['publish', '--noproxy', '127.0.0.1', ...places], {
    cwd: project,
    env: cleanEnv(),
  });
}

test('Verdaccio, unchanged, gives lines that are right and hold no secret', async (t) => {
  const folder = scratchFolder(t);
  const config = join(folder, 'config.yaml');
  writeFileSync(config, CONFIG);
  const program = join(import.meta.dirname, '../node_modules/verdaccio/bin/verdaccio');
  const args = [...IMPORT, program, '-c', config, '-l', `127.0.0.1:${await freePort()}`];
  const { url, send, stop, requests: written } = await startServer(t, args);

  const password = randomBytes(9).toString('hex');
  const logIn = (password) =>
    send('/-/user/org.couchdb.user:ada', { method: 'PUT', json: { name: 'ada', password } });
  const { token } = JSON.parse((await logIn(password)).text);
  const headers = { authorization: `Bearer ${token}` };
  await logIn(`wrong-${password}`);
  await publish(folder, url, token);

  const tarball = `${url}/left-trim/-/left-trim-1.0.0.tgz`;
  const curl = ['-sf', '--noproxy', '*', '-o', join(folder, 'got.tgz'), '-w', '%{size_download}'];
  const sizes = [];
  for (let count = 0; count < 30; count++)
    sizes.push((await run('curl', [...curl, tarball])).stdout);

  await send(`/-/user/token/${encodeURIComponent(token)}`, { method: 'DELETE', headers });
  await send(`/-/user/token/${encodeURIComponent(token)}`, { method: 'DELETE' });
  await send('/no-such-package');
  writeFileSync(join(folder, 'storage/left-trim/package.json'), 'not JSON');
  await send('/left-trim', { headers });

  await until(() => written().some(({ status }) => status === 500));
  const { requests } = await stop(0);
  const good = { level: 'info', error: undefined, aborted: undefined };
  const user = { route: '/-/user/:org_couchdb_user/:_rev?/:revision?' };
  const deleted = { ...good, msg: 'DELETE /-/user/token/* 200', path: '/-/user/token/[FILTERED]' };
  hasLines(
    t,
    // Whether npm looks for the package before it publishes depends on its version.
    requests.filter((line) => !(line.method === 'GET' && line.user_agent.startsWith('npm/'))),
    [
      { ...good, ...user, status: 201, user_id: 'ada', params: { password: '[FILTERED]' } },
      { ...user, status: 401, user_id: undefined, error: { message: 'unauthorized access' } },
      {
        ...good,
        msg: 'PUT /:package/:_rev?/:revision? 201',
        user_id: 'ada',
        params: { _attachments: { 'left-trim-1.0.0.tgz': { data: `[base64 ${sizes[0]} bytes]` } } },
      },
      ...sizes.map((size) => ({
        ...good,
        msg: 'GET /:package/-/:filename 200',
        bytes: Number(size),
      })),
      { ...deleted, user_id: 'ada' },
      { ...deleted, user_id: undefined },
      { level: 'warning', status: 404, error: { message: 'no such package available' } },
      { level: 'error', status: 500, user_id: 'ada', error: { type: 'InternalServerError' } },
    ],
  );
  const text = JSON.stringify(requests);
  for (const secret of [password, token, encodeURIComponent(token)]) t.false(text.includes(secret));
});

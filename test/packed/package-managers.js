// Installs canonlog with each package manager, by the very commands that the manual gives.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { createServer } from 'node:net';
import { delimiter, join } from 'node:path';
import { ROOT } from '../../scripts/workspaces.js';
import { install, run, runWith } from './projects.js';

/** By their headings in the manual: the package that holds the tool, and how it starts Node. */
export const MANAGERS = {
  pnpm: { from: 'pnpm@12', add: 'pnpm add', node: 'node', exec: 'pnpm exec' },
  'Yarn 4': { from: '@yarnpkg/cli-dist@4', add: 'yarn add', node: 'yarn node', exec: 'yarn run' },
  'Yarn 1': { from: 'yarn@1', add: 'yarn add', node: 'node', exec: 'yarn --silent run' },
  Bun: { from: 'bun@1', add: 'bun add', node: 'node', exec: 'bun run --silent' },
};

export function commandsInManual(heading) {
  const page = fs.readFileSync(join(ROOT, 'docs/install.md'), 'utf8');
  return new RegExp(`^### ${heading}\n.*?\`\`\`sh\n(.*?)\`\`\``, 'ms').exec(page)[1];
}

/** Serves the repositories in `folder` on loopback, as Yarn 4 takes no git URL without a host. */
export async function serveRepositories(folder) {
  const args = ['daemon', '--inetd', '--export-all', `--base-path=${folder}`];
  const server = createServer({ pauseOnConnect: true }, (socket) => {
    spawn('git', args, { stdio: [socket, socket, 'ignore'] }).on('exit', () => socket.destroy());
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return `git://127.0.0.1:${server.address().port}`;
}

/**
 * Fetches a package manager into `home`, where it also keeps its caches. Resolves with a function
 * that makes an empty project, whose result runs shell commands in that project.
 */
export async function fetchManager(home, { from }) {
  await install(join(home, 'tool'), [from]);
  const registry = (await run(home, 'npm', 'config', 'get', 'registry')).stdout.trim();
  const env = {
    PATH: join(home, 'tool/node_modules/.bin') + delimiter + process.env.PATH,
    BUN_INSTALL_CACHE_DIR: join(home, 'cache'),
    BUN_CONFIG_REGISTRY: registry,
    pnpm_config_store_dir: join(home, 'cache'),
    pnpm_config_update_notifier: 'false',
    // Yarn 4 refuses a variable that is none of its settings.
    ...(from === 'yarn@1'
      ? {
          YARN_CACHE_FOLDER: join(home, 'cache'),
          YARN_DISABLE_SELF_UPDATE_CHECK: 'true',
          YARN_REGISTRY: registry,
        }
      : {
          YARN_ENABLE_TELEMETRY: '0',
          YARN_GLOBAL_FOLDER: join(home, 'cache'),
          YARN_NPM_REGISTRY_SERVER: registry,
        }),
  };
  return (name) => {
    const cwd = join(home, name);
    fs.mkdirSync(cwd);
    fs.writeFileSync(join(cwd, 'package.json'), '{ "name": "app", "private": true }\n');
    return (commands, variables) => runWith({ ...env, ...variables }, cwd, 'sh', '-ec', commands);
  };
}

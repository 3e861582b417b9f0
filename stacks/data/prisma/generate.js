// Writes Prisma's client to build/prisma, without touching the network.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';

const cwd = join(import.meta.dirname, '..');
const env = {
  ...process.env,
  CHECKPOINT_DISABLE: '1',
  PRISMA_HIDE_UPDATE_MESSAGE: '1',
  // Only migrations use this engine, but Prisma downloads it unless the variable names some file.
  PRISMA_SCHEMA_ENGINE_BINARY: join(cwd, 'prisma/schema.prisma'),
};
const prisma = join(cwd, 'node_modules/prisma/build/index.js');
execFileSync(process.execPath, [prisma, 'generate', '--no-hints'], { cwd, env, stdio: 'inherit' });

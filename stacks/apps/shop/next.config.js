import { join } from 'node:path';

export default {
  output: 'standalone',
  turbopack: { root: join(import.meta.dirname, '..') },
  // Next.js leaves mongodb out of its bundles by itself.
  serverExternalPackages: ['ioredis'],
  experimental: { cpus: 1 },
};

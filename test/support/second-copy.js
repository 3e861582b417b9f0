import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);

/** Loads a package, and core under it, once more, as when an application has two copies installed. */
export function secondCopy(name) {
  const isOurs = (path) => /[\\/]packages[\\/]\w+[\\/]dist[\\/]/.test(path);
  for (const path of Object.keys(require.cache).filter(isOurs)) delete require.cache[path];
  return require(name);
}

import { register } from 'node:module';

/** From now on, `import` finds this major version of Nest. */
export function useNest(version) {
  process.env.NEST_VERSION = String(version);
  register('./resolve.js', import.meta.url, { data: `nest${version}` });
}

import module from 'node:module';
import { initialize, resolve } from './resolve.js';

/** From now on, `import` finds this major version of Nest. */
export function useNest(version) {
  process.env.NEST_VERSION = String(version);
  // Node 26 warns of `register`, and Node 20 has nothing else.
  if (Number.parseInt(process.versions.node, 10) < 26) {
    module.register('./resolve.js', import.meta.url, { data: `nest${version}` });
  } else {
    initialize(`nest${version}`);
    module.registerHooks({ resolve });
  }
}

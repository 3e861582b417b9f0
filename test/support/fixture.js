import module from 'node:module';
import { initialize, resolve } from './fixture-resolve.js';

/** From now on, `import` finds the libraries of this folder in fixtures/, such as `nest11`. */
export function useFixture(name) {
  process.env.FIXTURE = name;
  // Node 26 warns of `register`, and Node 20 has nothing else.
  if (Number.parseInt(process.versions.node, 10) < 26) {
    module.register('./fixture-resolve.js', import.meta.url, { data: name });
  } else {
    initialize(name);
    module.registerHooks({ resolve });
  }
}

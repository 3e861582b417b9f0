import { setImmediate as turn } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

/** Watches objects by name, and says which of them something still keeps alive. */
export function watchObjects() {
  const watched = [];
  return {
    watch: (objects) => {
      for (const [name, object] of Object.entries(objects)) {
        if (Object(object) === object) watched.push([name, new WeakRef(object)]);
      }
    },
    survivors: async () => {
      if (watched.length === 0) throw new Error('nothing was watched');
      let alive = watched;
      for (let round = 0; round < 10 && alive.length > 0; round++) {
        await turn();
        collectGarbage();
        alive = alive.filter(([, ref]) => ref.deref());
      }
      return alive.map(([name]) => name);
    },
  };
}

// Finds the application's own copy of a framework, wherever canonlog is installed.
import { Module } from 'node:module';

export type Method = (this: never, ...args: never[]) => unknown;

/** The CommonJS modules with this end of path, whether they were required or imported. */
export function loadedModules(end: string): NodeJS.Module[] {
  return Object.entries(require.cache).flatMap(([file, module]) =>
    module?.loaded && endsWith(file, end) ? [module] : [],
  );
}

/** From now on, calls the listener for an end of path each time that such a module has been loaded. */
export function afterLoading(listeners: Record<string, () => void>): void {
  wrap<(this: unknown, file: string) => unknown>(
    Module,
    'load',
    (load) =>
      function (...args) {
        const result = load.apply(this, args);
        for (const [end, listener] of Object.entries(listeners)) {
          if (endsWith(String(args[0]), end)) listener();
        }
        return result;
      },
  );
}

function endsWith(file: string, end: string): boolean {
  return file.replaceAll('\\', '/').endsWith(end);
}

const wrappers = new WeakSet<Method>();

/** Wraps the method of a class, if it has one, and only once. */
export function wrap<M extends Method>(
  type: unknown,
  name: string,
  around: (method: M) => M,
): void {
  const prototype = (type as { prototype?: Record<string, M | undefined> } | undefined)?.prototype;
  const method = prototype?.[name];
  if (!prototype || typeof method !== 'function' || wrappers.has(method)) return;
  wrappers.add((prototype[name] = around(method)));
}

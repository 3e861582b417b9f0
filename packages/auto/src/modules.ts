// Finds the application's own copy of a framework, wherever canonlog is installed.

export type Method = (this: never, ...args: never[]) => unknown;

/** The CommonJS modules with this end of path, whether they were required or imported. */
export function loadedModules(end: string): NodeJS.Module[] {
  return Object.entries(require.cache).flatMap(([file, module]) =>
    module?.loaded && file.replaceAll('\\', '/').endsWith(end) ? [module] : [],
  );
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

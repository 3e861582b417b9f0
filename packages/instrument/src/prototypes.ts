/** The prototype of a class that a package exports, whether it was imported or required. */
export function prototypeOf(exports: unknown, name: string): object | undefined {
  type Exports = Record<string, { prototype?: object } | undefined> | undefined;
  const named = exports as Exports;
  return (named?.[name] ?? (named?.default as Exports)?.[name])?.prototype;
}

/** As `prototypeOf`, where `exports` may also be the class itself. */
export function classOf(exports: unknown, name: string): object | undefined {
  return prototypeOf(exports, name) ?? (exports as { prototype?: object }).prototype;
}

/** The last prototype in the chain that has the method. */
export function baseOf(object: object, key: string): object {
  const next = Object.getPrototypeOf(object) as object | null;
  return next && key in next ? baseOf(next, key) : object;
}

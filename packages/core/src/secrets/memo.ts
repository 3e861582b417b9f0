const MOST_ENTRIES = 2000;
const LONGEST_KEY = 64;

/** Caches a function of a field name. Clients choose some names, so the cache is bounded. */
export function memoByKey<T>(
  compute: (key: string) => T,
  longest: number = LONGEST_KEY,
): (key: string) => T {
  const cache = new Map<string, T>();
  return (key) => {
    let result = cache.get(key);
    if (result === undefined) {
      result = compute(key);
      if (cache.size >= MOST_ENTRIES) cache.clear();
      if (key.length <= longest) cache.set(key, result);
    }
    return result;
  };
}

// Values that must never reach a log. Neither their look nor their column's name gives them away.
export const HANDLE = 'hushhandle';
export const DIGEST = 'hushdigest';
/** Has the punctuation that ends a value in one driver's message or another's. */
export const AWKWARD = `husha' hushb"), (hushc\\ \`hushd\` }\nhushe`;
export const NUMBER = 734029186;

const MARKS = new RegExp(`hush|${Buffer.from('hush').toString('hex')}|${NUMBER}`, 'gi');

/** Each place where a text shows a planted value or one of `secrets`, with what is around it. */
export function leaksIn(text, secrets = []) {
  const spellings = new Set(secrets.flatMap((secret) => [secret, encodeURIComponent(secret)]));
  return [
    ...[...text.matchAll(MARKS)].map(({ index }) => index),
    ...[...spellings].map((it) => text.indexOf(it)),
  ]
    .filter((index) => index >= 0)
    .map((index) => text.slice(Math.max(0, index - 60), index + 30));
}

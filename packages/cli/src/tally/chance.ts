// How unlikely a difference is to be chance. A "surprise" is -ln(p): 7 is about one in a thousand.

/** `hits` of `total`, in units of one independent observation. */
export interface Proportion {
  hits: number;
  total: number;
}

/** Fisher's exact test, one-sided: the surprise that `high` is this far above `low`. */
export function surpriseOf(high: Proportion, low: Proportion): number {
  let a = Math.round(high.hits);
  let b = Math.max(0, Math.round(high.total) - a);
  let c = Math.round(low.hits);
  let d = Math.max(0, Math.round(low.total) - c);
  if (!(a * d > b * c)) return 0;
  const logFirst = logChoose(a + b, a) + logChoose(c + d, c) - logChoose(a + b + c + d, a + c);
  // The tables that are more extreme, each relative to the first.
  let sum = 1;
  for (let term = 1; b > 0 && c > 0 && term > 1e-6 * sum; sum += term) {
    term *= (b-- * c--) / (++a * ++d);
  }
  return Math.max(0, -logFirst - Math.log(sum));
}

/** The surprise that the best of so many tests needs, for chance to reach it at most this often. */
export function neededSurprise(tests: number, falseAlarms: number): number {
  return Math.log(Math.max(tests, 1) / falseAlarms);
}

function logChoose(n: number, k: number): number {
  return logFactorial(n) - logFactorial(k) - logFactorial(n - k);
}

/** Stirling's series, which is within 0.001 from 2 on. */
function logFactorial(n: number): number {
  return n < 2 ? 0 : n * Math.log(n) - n + Math.log(2 * Math.PI * n) / 2 + 1 / (12 * n);
}

/** `count` out of `of`. */
export type Share = readonly [count: number, of: number];

/**
 * How strongly the first share exceeds the second: the logarithm of the likelihood ratio, which is
 * half the G statistic. Chance alone reaches `x` less often than once in e^x times.
 */
export function evidenceOfMore([a, ofA]: Share, [b, ofB]: Share): number {
  if (!(a / ofA > b / ofB)) return 0;
  return fit(a, ofA) + fit(b, ofB) - fit(a + b, ofA + ofB);
}

function fit(count: number, of: number): number {
  const term = (part: number): number => (part > 0 ? part * Math.log(part / of) : 0);
  return term(count) + term(of - count);
}

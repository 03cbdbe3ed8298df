/** Some of an instance's tries, and those that its siblings had over the same time. */
export interface Sample {
  readonly bad: number;
  readonly tries: number;
  readonly siblingsBad: number;
  readonly siblingsTries: number;
}

/**
 * About how likely the instance's share of bad tries is, if it is just like its siblings. It is the G-test's likelihood
 * ratio: that of one share for all, against that of a share for each side.
 */
export function chanceOf({ bad, tries, siblingsBad, siblingsTries }: Sample): number {
  const together = logLikelihood(bad + siblingsBad, tries + siblingsTries);
  return Math.exp(together - logLikelihood(bad, tries) - logLikelihood(siblingsBad, siblingsTries));
}

function logLikelihood(bad: number, tries: number): number {
  const term = (count: number): number => (count > 0 ? count * Math.log(count / tries) : 0);
  return term(bad) + term(tries - bad);
}

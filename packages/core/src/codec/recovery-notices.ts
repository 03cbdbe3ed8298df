/** On a reply that may lack instances, because the registry has restarted: for how many more milliseconds. */
export const RECOVERING_HEADER = 'x-rollcall-recovering-ms';

/** The same in a watch stream. It is a comment, so that readers which do not know it see nothing. */
export function recoveryComment(remainingMs: number): string {
  return `: recovering ${remainingMs}\n\n`;
}

export function readRecoveryComment(comment: string): number | undefined {
  const digits = /^ ?recovering (\d+)$/.exec(comment)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

/** From a client that keeps the instances which a list merely lacks, and so may have deltas in that time. */
export const TAKES_PARTIAL_HEADER = 'x-rollcall-takes-partial';

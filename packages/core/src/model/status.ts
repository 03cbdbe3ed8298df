/** In alphabetical order, which Eureka's hash code relies on. */
export const STATUSES = ['DOWN', 'OUT_OF_SERVICE', 'STARTING', 'UNKNOWN', 'UP'] as const;

export type Status = (typeof STATUSES)[number];

export function isStatus(value: unknown): value is Status {
  return STATUSES.includes(value as Status);
}

/** Counts instances by status, to give Eureka's `apps__hashcode` without walking them. */
export class StatusTally {
  readonly #counts: Record<Status, number> = { DOWN: 0, OUT_OF_SERVICE: 0, STARTING: 0, UNKNOWN: 0, UP: 0 };

  static of(instances: Iterable<{ readonly status: Status }>): StatusTally {
    const tally = new StatusTally();
    for (const { status } of instances) tally.move(undefined, status);
    return tally;
  }

  /** `from` is undefined for an instance that arrives, and `to` for one that leaves. */
  move(from: Status | undefined, to: Status | undefined): void {
    if (from) this.#counts[from]--;
    if (to) this.#counts[to]++;
  }

  count(status: Status): number {
    return this.#counts[status];
  }

  /** For example `DOWN_1_UP_7_`; empty when there are no instances. */
  get hashCode(): string {
    return STATUSES.map((status) => (this.#counts[status] > 0 ? `${status}_${this.#counts[status]}_` : '')).join('');
  }
}

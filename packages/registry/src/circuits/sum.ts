import { type CircuitReport, TRAFFIC_WINDOW_MS } from '@rollcall/core/traffic';

export const MAX_CIRCUITS = 2_000;
const COUNTS = ['success', 'failure', 'timeout', 'rejected', 'shortCircuited'] as const;

/** One command, over all the instances that report it. */
export interface CircuitSummary {
  name: string;
  /** Often the service that is called. */
  group?: string;
  /** The apps that make the call. */
  apps: string[];
  hosts: number;
  openHosts: number;
  /** With the calls that were short-circuited. */
  perSecond: number;
  /** Unlike Hystrix's figure, it counts short-circuited calls, or an open circuit would show none, and `serverErrors`. */
  errorPercent: number;
  /** In the rolling window. */
  counts: Record<'success' | 'failure' | 'timeout' | 'rejected' | 'shortCircuited', number>;
  /** 5xx replies that do not count against the circuit. They are no part of `counts.success`. */
  serverErrors?: number;
  /** The mean over all calls, and the worst host's 99th percentile. */
  latencyMs: { mean: number; p99: number };
}

/** Adds up each circuit over the instances that report it. */
export class CircuitSums {
  readonly #byName = new Map<string, CircuitSum>();

  /** `uncounted` are the 5xx replies of the last ten seconds that it took for successes. */
  add(app: string, circuit: CircuitReport, uncounted: number): void {
    if (!this.#byName.has(circuit.name) && this.#byName.size < MAX_CIRCUITS)
      this.#byName.set(circuit.name, new CircuitSum(circuit.name, circuit.group));
    this.#byName.get(circuit.name)?.add(app, circuit, uncounted);
  }

  summaries(): CircuitSummary[] {
    return Array.from(this.#byName.values(), (sum) => sum.summary());
  }
}

class CircuitSum {
  readonly #apps = new Set<string>();
  readonly #counts = { success: 0, failure: 0, timeout: 0, rejected: 0, shortCircuited: 0 };
  readonly #totals = { hosts: 0, openHosts: 0, perSecond: 0, serverErrors: 0 };
  #tried = 0;
  #errors = 0;
  #spentMs = 0;
  #p99Ms = 0;

  constructor(
    private readonly name: string,
    private readonly group: string | undefined,
  ) {}

  add(app: string, circuit: CircuitReport, uncounted: number): void {
    const { isOpen, windowMs, perSecond, tried, errors, success, meanMs, p99Ms } = circuit;
    const totals = this.#totals;
    this.#apps.add(app);
    for (const count of COUNTS) this.#counts[count] += circuit[count];
    totals.hosts++;
    totals.openHosts += Number(isOpen);
    totals.perSecond += perSecond;
    totals.serverErrors += Math.min(success, Math.round((uncounted * windowMs) / TRAFFIC_WINDOW_MS));
    this.#tried += tried;
    this.#errors += errors;
    this.#spentMs += meanMs * tried;
    this.#p99Ms = Math.max(this.#p99Ms, p99Ms);
  }

  summary(): CircuitSummary {
    const { success, shortCircuited } = this.#counts;
    const { serverErrors } = this.#totals;
    const errors = this.#errors + shortCircuited + serverErrors;
    return {
      name: this.name,
      group: this.group,
      apps: [...this.#apps].sort(),
      ...this.#totals,
      errorPercent: Math.min(100, (100 * errors) / (this.#tried + shortCircuited || 1)),
      counts: { ...this.#counts, success: success - serverErrors },
      latencyMs: { mean: this.#spentMs / (this.#tried || 1), p99: this.#p99Ms },
    };
  }
}

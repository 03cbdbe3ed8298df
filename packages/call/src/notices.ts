import type { Logger } from '@rollcall/core';
import { Counter, Gauge, type Metric, type Registry } from 'prom-client';
import type { AsideReason } from './health/server-stats';

const REASONS: Record<AsideReason, string> = {
  unreachable: 'cannot be reached or times out',
  cut: 'keeps breaking off its replies',
  errors: 'keeps answering 5xx',
  stalled: 'is far slower than the others, or hung',
};
const SECOND_TRIES = {
  rescue: 'A request that is stuck at one instance is also sent to another',
  hedge: 'A request that is slower than most is also sent to another instance',
};
/** Second tries come by the hundred, and one line stands for all of that time. */
const QUIET_MS = 60_000;

export type SecondTry = keyof typeof SECOND_TRIES;

/** The balancers of one program share these, and each has its own `service` label. */
function metricsIn(registry: Registry) {
  const registers = [registry];
  const shared = <Kind extends Metric>(name: string, create: () => Kind): Kind =>
    (registry.getSingleMetric(name) as Kind | undefined) ?? create();
  const counter = (name: string, help: string, ...labels: string[]): Counter =>
    shared(name, () => new Counter({ name, help, labelNames: ['service', ...labels], registers }));
  const gauge = (name: string, help: string): Gauge =>
    shared(name, () => new Gauge({ name, help, labelNames: ['service'], registers }));
  return {
    setAside: counter('rollcall_balancer_set_aside_total', 'Times that an instance was set aside.', 'reason'),
    secondTries: counter('rollcall_balancer_second_tries_total', 'Requests also sent to another instance.', 'kind'),
    shed: counter('rollcall_balancer_shed_calls_total', 'Calls that the concurrency limit refused.'),
    aside: gauge('rollcall_balancer_instances_aside', 'Instances that are set aside now.'),
    limit: gauge('rollcall_balancer_concurrency_limit', 'Calls that may wait at once; 0 while there is no limit.'),
  };
}

/** Tells the log and the metrics what a balancer's protections do. */
export class Notices {
  readonly #service: string;
  readonly #logger: Logger;
  #metrics: ReturnType<typeof metricsIn> | undefined;
  readonly #quietUntilMs = { rescue: -Infinity, hedge: -Infinity };

  constructor(service: string, logger: Logger, registry: Registry | undefined) {
    this.#service = service;
    this.#logger = logger;
    this.#metrics = registry && metricsIn(registry);
    this.limitChanged(Infinity);
  }

  setAside(id: string, reason: AsideReason, forMs: number): void {
    const service = this.#service;
    this.#metrics?.setAside.inc({ service, reason });
    this.#logger.warn({ service, id, forMs }, `An instance ${REASONS[reason]}, and is set aside`);
  }

  readmitted(id: string): void {
    this.#logger.info({ service: this.#service, id }, 'An instance has passed its trial, and is eased back in');
  }

  countAside(count: number): void {
    this.#metrics?.aside.set({ service: this.#service }, count);
  }

  sentAgain(kind: SecondTry, id: string, nowMs: number): void {
    const service = this.#service;
    this.#metrics?.secondTries.inc({ service, kind });
    if (nowMs < this.#quietUntilMs[kind]) return;
    this.#quietUntilMs[kind] = nowMs + QUIET_MS;
    this.#logger.info({ service, id }, SECOND_TRIES[kind]);
  }

  shed(): void {
    this.#metrics?.shed.inc({ service: this.#service });
  }

  overloaded(limit: number, perSecond: number, latencyMs: number): void {
    const figures = { limit, perSecond: Math.round(perSecond), latencyMs: Math.round(latencyMs) };
    this.#logger.warn(
      { service: this.#service, ...figures },
      'A service gets more calls than it can serve, and those beyond a limit are refused',
    );
  }

  relieved(refused: number): void {
    this.#logger.info({ service: this.#service, refused }, 'The limit on calls to a service is lifted');
  }

  limitChanged(limit: number): void {
    this.#metrics?.limit.set({ service: this.#service }, limit === Infinity ? 0 : limit);
  }

  /** Services come and go, and their labels must go with them. */
  stop(): void {
    const [service, metrics] = [this.#service, this.#metrics];
    this.#metrics = undefined;
    if (!metrics) return;
    for (const metric of [metrics.shed, metrics.aside, metrics.limit]) metric.remove({ service });
    for (const reason of Object.keys(REASONS)) metrics.setAside.remove({ service, reason });
    for (const kind of Object.keys(SECOND_TRIES)) metrics.secondTries.remove({ service, kind });
  }
}

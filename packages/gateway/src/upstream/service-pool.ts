import { discoveryServerList, LoadBalancer, type RibbonOptions, staticServerList } from '@rollcall/balancer';
import { type CallPolicy, resolveRetry, retryOptionsOf, type Service, serviceOf } from '@rollcall/balancer/internal';
import type { Breaker, Breakers, Tuning } from '@rollcall/breaker';
import { commandOf } from '@rollcall/breaker/internal';
import { type Discovery, type Logger, RollcallError } from '@rollcall/core';
import { codeOf, quote } from '@rollcall/core/internal';
import type { Registry } from 'prom-client';
import { GatewayError } from '../problem';
import type { Policy, Target } from '../routes/route';

const DEFAULT_TIMEOUT_MS = 30_000;

export type RemoteTarget = Extract<Target, { kind: 'service' | 'url' }>;

export interface ServicePoolOptions {
  discovery: Discovery;
  breakers: Breakers;
  balancer: ((service: string) => RibbonOptions) | undefined;
  timeoutMs: number | undefined;
  connectTimeoutMs: number;
  metrics: Registry | undefined;
  logger: Logger;
}

/** How one route calls one service. It is worked out at the route's first request. */
export interface Upstream {
  readonly service: Service;
  readonly breaker: Breaker;
  readonly callPolicy: CallPolicy;
  readonly connectTimeoutMs: number;
}

interface Member {
  readonly balancer: LoadBalancer;
  readonly connectTimeoutMs: number | undefined;
  readonly isDiscovered: boolean;
  readonly baseline: Tuning;
  readonly upstreams: WeakMap<Policy, Upstream>;
}

/** A balancer for each service and a breaker for each circuit, made when first needed and dropped with the service. */
export class ServicePool {
  readonly #options: ServicePoolOptions;
  readonly #services = new Map<string, Member>();
  #knownServices: readonly string[] | undefined;

  constructor(options: ServicePoolOptions) {
    this.#options = options;
  }

  upstreamFor(target: RemoteTarget, policy: Policy): Upstream {
    this.#dropDeparted();
    const key = target.kind === 'url' ? target.origin : target.service;
    let member = this.#services.get(key);
    if (!member) this.#services.set(key, (member = this.#create(target)));
    const { balancer, baseline, upstreams } = member;
    // Asked for each time, as whoever owns the breakers may have removed this one.
    const name = policy.circuit?.name ?? balancer.name;
    const breaker = this.#options.breakers.command({ name, isCallerError, countRejections: false }, baseline);
    const known = upstreams.get(policy);
    if (known?.breaker === breaker) return known;

    const service = serviceOf(balancer);
    const retry = resolveRetry(service.options.retry, policy.retry);
    const upstream: Upstream = {
      service,
      breaker,
      callPolicy: { retry, gate: commandOf(breaker), timing: 'last-byte' },
      connectTimeoutMs: policy.connectTimeoutMs ?? member.connectTimeoutMs ?? this.#options.connectTimeoutMs,
    };
    upstreams.set(policy, upstream);
    return upstream;
  }

  stop(): void {
    for (const { balancer } of this.#services.values()) balancer.stop();
  }

  #create(target: RemoteTarget): Member {
    const { discovery, logger, metrics } = this.#options;
    const name = target.kind === 'url' ? new URL(target.origin).host : target.service;
    const own: RibbonOptions =
      target.kind === 'url'
        ? { serverList: staticServerList([target.origin]) }
        : (this.#options.balancer?.(name) ?? {});
    const { connectTimeoutMs, serverList, ...rest } = own;
    const retry = retryOptionsOf(own.retry);
    if (!serverList && discovery.instances(name).length === 0)
      throw new RollcallError('NO_INSTANCE', `No instance of ${quote(name)} is up.`);
    const balancer = new LoadBalancer({
      name,
      logger,
      metrics,
      ...rest,
      serverList: serverList ?? discoveryServerList(discovery, name),
      // A service's own status passes through, so none is retried unless the options say so.
      retry: { onRetryAfter: false, ...retry, statuses: retry.statuses ?? [] },
    });
    const { timeoutMs = Math.max(DEFAULT_TIMEOUT_MS, 2 * (retry.attemptTimeoutMs ?? 0)) } = this.#options;
    return { balancer, connectTimeoutMs, isDiscovered: !serverList, baseline: { timeoutMs }, upstreams: new WeakMap() };
  }

  #dropDeparted(): void {
    const { discovery, breakers } = this.#options;
    const names = discovery.services();
    if (names === this.#knownServices) return;
    this.#knownServices = names;
    for (const [name, { balancer, isDiscovered }] of this.#services) {
      if (!isDiscovered || discovery.instances(name).length > 0) continue;
      balancer.stop();
      breakers.remove(name);
      this.#services.delete(name);
    }
  }
}

/** With no instance there is nothing to protect, and an open circuit would only delay the first to return. */
function isCallerError(error: unknown): boolean {
  return (
    ['NO_INSTANCE', 'INVALID_ARGUMENT', 'INVALID_REPLY'].includes(codeOf(error) ?? '') || error instanceof GatewayError
  );
}

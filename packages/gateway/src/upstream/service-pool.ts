import { discoveryServerList, LoadBalancer, type RibbonOptions, staticServerList } from '@rollcall/balancer';
import { type CallPolicy, resolveRetry, retryOptionsOf, type Service, serviceOf } from '@rollcall/balancer/internal';
import type { Breaker, Breakers, Tuning } from '@rollcall/breaker';
import { type Command, commandOf } from '@rollcall/breaker/internal';
import { type Discovery, type Logger, RollcallError } from '@rollcall/core';
import { codeOf, layered, quote, sharingTraffic, trafficOf } from '@rollcall/core/internal';
import type { Registry } from 'prom-client';
import { isGatewayError } from '../problem';
import type { Circuit, Policy, Target } from '../routes/route';

const DEFAULT_TIMEOUT_MS = 30_000;

export type RemoteTarget = Extract<Target, { kind: 'service' | 'url' }>;

type BalancerOptions = RibbonOptions & { vipAddress?: string };

export interface ServicePoolOptions {
  discovery: Discovery;
  breakers: Breakers;
  balancer: ((service: string) => BalancerOptions) | undefined;
  circuits: ((name: string) => Tuning) | undefined;
  timeoutMs: number | undefined;
  connectTimeoutMs: number;
  metrics: Registry | undefined;
  logger: Logger;
}

/** How one route calls one service. It is worked out at the route's first request. */
export interface Upstream {
  readonly service: Service;
  readonly breaker: Breaker;
  /** Those of the route's other circuits, by name. */
  readonly outer: ReadonlyMap<string, Breaker>;
  /** The shortest time limit that the rules give any of its circuits. It holds even against the route's own timeout. */
  readonly timeLimitMs: number;
  /** The rules set no timeout for the whole gateway. */
  readonly hasDefaultTimeout: boolean;
  readonly callPolicy: CallPolicy;
  readonly connectTimeoutMs: number;
}

interface Member {
  readonly balancer: LoadBalancer;
  readonly connectTimeoutMs: number | undefined;
  /** What it is looked up as. Undefined if its servers are fixed. */
  readonly discoveredAs: string | undefined;
  readonly baseline: Tuning;
  readonly upstreams: WeakMap<Policy, Upstream>;
}

/** Infinity for none. A caller that keeps a deadline of its own needs no default. */
export function timeoutOf(upstream: Upstream, { timeoutMs }: Policy, callersDeadlineMs: number | undefined): number {
  const { breaker, outer, timeLimitMs, hasDefaultTimeout } = upstream;
  if (timeoutMs !== undefined) return Math.min(timeoutMs || Infinity, timeLimitMs);
  let shortestMs = commandOf(breaker).timeoutMs;
  if (outer.size > 0) for (const other of outer.values()) shortestMs = Math.min(shortestMs, commandOf(other).timeoutMs);
  return callersDeadlineMs !== undefined && hasDefaultTimeout && shortestMs === DEFAULT_TIMEOUT_MS
    ? timeLimitMs
    : shortestMs;
}

/** A balancer for each service and a breaker for each circuit, made when first needed and dropped with the service. */
export class ServicePool {
  readonly #options: ServicePoolOptions;
  readonly #services = new Map<string, Member>();
  /** A service's own circuit may be one that a filter names, and then keeps that tuning. */
  readonly #namedByFilters = new Set<string>();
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
    const name = policy.circuits?.at(-1)?.name ?? balancer.name;
    const breaker = this.#breaker(name, baseline);
    const known = upstreams.get(policy);
    if (known?.breaker === breaker) return known;

    const names = policy.circuits?.map((circuit) => circuit.name) ?? [];
    for (const each of names) this.#namedByFilters.add(each);
    const limitsMs = [...new Set([name, ...names])].map((each) => this.#tune(each, baseline));
    const service = serviceOf(balancer);
    const retry = resolveRetry(service.options.retry, policy.retry);
    const upstream: Upstream = {
      service,
      breaker,
      outer: new Map(names.filter((each) => each !== name).map((each) => [each, this.#breaker(each, baseline)])),
      timeLimitMs: names.length > 0 ? Math.min(...limitsMs) : Infinity,
      hasDefaultTimeout: this.#options.timeoutMs === undefined,
      callPolicy: { retry, gate: commandOf(breaker), timing: 'last-byte' },
      connectTimeoutMs: policy.connectTimeoutMs ?? member.connectTimeoutMs ?? this.#options.connectTimeoutMs,
    };
    upstreams.set(policy, upstream);
    return upstream;
  }

  /** Undefined if it is the very circuit that the call itself is counted against, or if there is nothing to call. */
  outerCommandFor(target: RemoteTarget, policy: Policy, { name }: Circuit): Command | undefined {
    try {
      const breaker = this.upstreamFor(target, policy).outer.get(name);
      return breaker && commandOf(breaker);
    } catch {
      // The call will fail in the same way, and the innermost fallback must be the first to hear of it.
      return undefined;
    }
  }

  stop(): void {
    for (const { balancer } of this.#services.values()) balancer.stop();
  }

  #breaker(name: string, baseline: Tuning): Breaker {
    return this.#options.breakers.command({ name, isCallerError, countRejections: false }, baseline);
  }

  /** Breakers outlive a change of rules, so each is told the present ones. Returns the time limit that they give it. */
  #tune(name: string, baseline: Tuning): number {
    const { breakers, circuits, timeoutMs = Infinity } = this.#options;
    const tuning = this.#namedByFilters.has(name) ? circuits?.(name) : undefined;
    const limitMs = tuning?.timeoutMs ? tuning.timeoutMs : undefined;
    this.#breaker(name, baseline);
    breakers.rebase(name, layered(baseline, tuning, { timeoutMs: limitMs && Math.min(limitMs, timeoutMs) }));
    return limitMs ?? Infinity;
  }

  #create(target: RemoteTarget): Member {
    const { discovery, logger, metrics } = this.#options;
    const name = target.kind === 'url' ? new URL(target.origin).host : target.service;
    const own: BalancerOptions =
      target.kind === 'url'
        ? { serverList: staticServerList([target.origin]) }
        : (this.#options.balancer?.(name) ?? {});
    const { connectTimeoutMs, serverList, vipAddress = name, ...rest } = own;
    const retry = retryOptionsOf(own.retry);
    if (!serverList && discovery.instances(vipAddress).length === 0) {
      trafficOf(discovery).countNoInstance(name);
      throw new RollcallError('NO_INSTANCE', `No instance of ${quote(name)} is up.`);
    }
    const balancer = new LoadBalancer({
      name,
      logger,
      metrics,
      ...rest,
      serverList: serverList ? sharingTraffic(serverList, discovery) : discoveryServerList(discovery, vipAddress),
      // A service's own status passes through, so none is retried unless the options say so.
      retry: { onRetryAfter: false, ...retry, statuses: retry.statuses ?? [] },
    });
    const { timeoutMs = Math.max(DEFAULT_TIMEOUT_MS, 2 * (retry.attemptTimeoutMs ?? 0)) } = this.#options;
    return {
      balancer,
      connectTimeoutMs,
      discoveredAs: serverList ? undefined : vipAddress,
      baseline: { timeoutMs },
      upstreams: new WeakMap(),
    };
  }

  #dropDeparted(): void {
    const { discovery, breakers } = this.#options;
    const names = discovery.services();
    if (names === this.#knownServices) return;
    this.#knownServices = names;
    for (const [name, { balancer, discoveredAs }] of this.#services) {
      if (discoveredAs === undefined || discovery.instances(discoveredAs).length > 0) continue;
      balancer.stop();
      breakers.remove(name);
      this.#services.delete(name);
    }
  }
}

/** With no instance there is nothing to protect, and an open circuit would only delay the first to return. */
function isCallerError(error: unknown): boolean {
  return ['NO_INSTANCE', 'INVALID_ARGUMENT', 'INVALID_REPLY'].includes(codeOf(error) ?? '') || isGatewayError(error);
}

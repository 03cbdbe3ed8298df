import { type LoadBalancer, staticServerList } from '@rollcall/balancer';
import { engineOf, type ServiceBalancing, ServiceDirectory } from '@rollcall/balancer/directory';
import type { Breaker, Breakers, Tuning } from '@rollcall/breaker';
import { type Command, commandOf } from '@rollcall/breaker/gate';
import { UNTUNED_SERVICE } from '@rollcall/breaker/options';
import { type CallEngine, type CallPolicy, layeredRetries, retryPolicyOf } from '@rollcall/call';
import type { Discovery, Logger, TrafficBook } from '@rollcall/core';
import { layered } from '@rollcall/core/collections';
import { codeOf } from '@rollcall/core/errors';
import type { Registry } from 'prom-client';
import { isGatewayError } from '../request/problem';
import type { Circuit, Policy, Target } from '../request/route';
import type { ServiceHistory } from './service-history';
import { Stickiness } from './stickiness';

const DEFAULT_TIMEOUT_MS = 30_000;

export type RemoteTarget = Extract<Target, { kind: 'service' | 'url' }>;

export interface GatewayBalancing extends ServiceBalancing {
  /** Keeps each caller with one instance, by a cookie. With `idCookie`, callers may also name an instance's id there. */
  sticky?: boolean | { idCookie: string };
}

export interface ServicePoolOptions {
  discovery: Discovery;
  history: ServiceHistory;
  traffic: TrafficBook;
  breakers: Breakers;
  balancer: ((service: string) => GatewayBalancing) | undefined;
  circuits: ((name: string) => Tuning) | undefined;
  timeoutMs: number | undefined;
  connectTimeoutMs: number;
  metrics: Registry | undefined;
  logger: Logger;
}

/** How one route calls one service. It is worked out at the route's first request. */
export interface Upstream {
  readonly engine: CallEngine;
  readonly breaker: Breaker;
  /** Those of the route's other circuits, by name. */
  readonly outer: ReadonlyMap<string, Breaker>;
  /** The shortest time limit that the rules give any of its circuits. It holds even against the route's own timeout. */
  readonly timeLimitMs: number;
  /** The rules set no timeout for the whole gateway. */
  readonly hasDefaultTimeout: boolean;
  readonly callPolicy: CallPolicy;
  /** For the methods that a `Retry` filter lists. */
  readonly retryingPolicy: CallPolicy;
  readonly connectTimeoutMs: number;
  readonly stickiness: Stickiness | undefined;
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

/** Gives each route the balancer of its service and the breakers of its circuits. */
export class ServicePool {
  readonly #options: ServicePoolOptions;
  readonly #directory: ServiceDirectory;
  readonly #upstreams = new WeakMap<LoadBalancer, WeakMap<Policy, Upstream>>();
  readonly #stickiness = new WeakMap<LoadBalancer, Stickiness>();
  /** A service's own circuit may be one that a filter names, and then keeps that tuning. */
  readonly #namedByFilters = new Set<string>();

  /** `earlier` is that of the last rules, whose knowledge of the instances' health is kept. */
  constructor(options: ServicePoolOptions, earlier?: ServicePool) {
    const { discovery, traffic, breakers } = (this.#options = options);
    this.#directory = new ServiceDirectory(discovery, traffic, breakers.remove.bind(breakers));
    if (earlier) this.#directory.inherit(earlier.#directory);
  }

  upstreamFor(target: RemoteTarget, policy: Policy): Upstream {
    const key = target.kind === 'url' ? target.origin : target.service;
    const balancer = this.#directory.find(key) ?? this.#addBalancer(key, target);
    const engine = engineOf(balancer);
    let upstreams = this.#upstreams.get(balancer);
    if (!upstreams) this.#upstreams.set(balancer, (upstreams = new WeakMap<Policy, Upstream>()));
    const { timeoutMs = Math.max(DEFAULT_TIMEOUT_MS, 2 * (engine.retry.attemptTimeoutMs ?? 0)) } = this.#options;
    const baseline = { timeoutMs, countRejections: false };
    // Asked for each time, as whoever owns the breakers may have removed this one.
    const name = policy.circuits?.at(-1)?.name ?? balancer.name;
    const breaker = this.#breaker(name, baseline);
    const known = upstreams.get(policy);
    if (known?.breaker === breaker) return known;

    const names = policy.circuits?.map((circuit) => circuit.name) ?? [];
    for (const each of names) this.#namedByFilters.add(each);
    const limitsMs = [...new Set([name, ...names])].map((each) => this.#tune(each, baseline));
    const retry = retryPolicyOf(engine.retry, policy.retry);
    const callPolicy = { retry, gate: commandOf(breaker), timing: 'last-byte' } as const;
    const upstream: Upstream = {
      engine,
      breaker,
      outer: new Map(names.filter((each) => each !== name).map((each) => [each, this.#breaker(each, baseline)])),
      timeLimitMs: names.length > 0 ? Math.min(...limitsMs) : Infinity,
      hasDefaultTimeout: this.#options.timeoutMs === undefined,
      callPolicy,
      retryingPolicy: { ...callPolicy, retry: retryPolicyOf(retry, policy.retryFilter?.retry) },
      connectTimeoutMs: policy.connectTimeoutMs ?? balancer.connectTimeoutMs ?? this.#options.connectTimeoutMs,
      stickiness: this.#stickiness.get(balancer),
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
    this.#directory.stop();
  }

  #breaker(name: string, baseline: Tuning): Breaker {
    return this.#options.breakers.command({ name, isCallerError }, baseline);
  }

  /** Breakers outlive a change of rules, so each is told the present ones. Returns the time limit that they give it. */
  #tune(name: string, baseline: Tuning): number {
    const { breakers, circuits, timeoutMs = Infinity } = this.#options;
    const isNamed = this.#namedByFilters.has(name);
    const tuning = isNamed ? circuits?.(name) : undefined;
    const limitMs = tuning?.timeoutMs ? tuning.timeoutMs : undefined;
    this.#breaker(name, baseline);
    const own = layered(baseline, tuning, { timeoutMs: limitMs && Math.min(limitMs, timeoutMs) });
    breakers.rebase(name, isNamed ? own : { ...own, unlessTuned: UNTUNED_SERVICE });
    return limitMs ?? Infinity;
  }

  #addBalancer(key: string, target: RemoteTarget): LoadBalancer {
    const { logger, metrics, history } = this.#options;
    const { sticky, ...own }: GatewayBalancing =
      target.kind === 'url'
        ? { name: new URL(target.origin).host, serverList: staticServerList([target.origin]) }
        : (this.#options.balancer?.(target.service) ?? {});
    // A service's own status passes through, so none is retried unless the options say so.
    const retry = layeredRetries({ onRetryAfter: false, statuses: [] }, own.retry);
    let balancer;
    try {
      balancer = this.#directory.add(key, { logger, metrics, ...own, retry });
    } catch (error) {
      throw history.explain(error);
    }
    if (sticky) this.#stickiness.set(balancer, new Stickiness(key, sticky === true ? undefined : sticky.idCookie));
    return balancer;
  }
}

function isCallerError(error: unknown): boolean {
  return ['INVALID_ARGUMENT', 'INVALID_REPLY'].includes(codeOf(error) ?? '') || isGatewayError(error);
}

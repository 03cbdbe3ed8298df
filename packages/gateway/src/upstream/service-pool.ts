import { discoveryServerList, LoadBalancer, type RibbonOptions, staticServerList } from '@rollcall/balancer';
import type { Breaker, Breakers } from '@rollcall/breaker';
import { type Discovery, type Logger, RollcallError } from '@rollcall/core';
import { codeOf, quote } from '@rollcall/core/internal';
import { GatewayError } from '../problem';
import type { Target } from '../routes/route';

const DEFAULT_TIMEOUT_MS = 30_000;

export type RemoteTarget = Extract<Target, { kind: 'service' | 'url' }>;

export interface ServicePoolOptions {
  discovery: Discovery;
  breakers: Breakers;
  balancer: ((service: string) => RibbonOptions) | undefined;
  timeoutMs: number | undefined;
  logger: Logger;
}

export interface Service {
  balancer: LoadBalancer;
  /** The gateway times tries itself, as only it knows when a body has been sent. */
  attemptTimeoutMs: number | undefined;
  connectTimeoutMs: number | undefined;
  isDiscovered: boolean;
}

/** A balancer for each service and a breaker for each circuit, made when first needed and dropped with the service. */
export class ServicePool {
  readonly #options: ServicePoolOptions;
  readonly #services = new Map<string, Service>();
  #knownServices: readonly string[] | undefined;

  constructor(options: ServicePoolOptions) {
    this.#options = options;
  }

  serviceFor(target: RemoteTarget): Service {
    this.#dropDeparted();
    const key = target.kind === 'url' ? target.origin : target.service;
    let service = this.#services.get(key);
    if (!service) this.#services.set(key, (service = this.#create(target)));
    return service;
  }

  breakerFor(name: string, { attemptTimeoutMs = 0 }: Service): Breaker {
    const { breakers, timeoutMs } = this.#options;
    return breakers.command(
      { name, isCallerError, countRejections: false },
      { timeoutMs: timeoutMs ?? Math.max(DEFAULT_TIMEOUT_MS, 2 * attemptTimeoutMs) },
    );
  }

  stop(): void {
    for (const { balancer } of this.#services.values()) balancer.stop();
  }

  #create(target: RemoteTarget): Service {
    const { discovery, logger } = this.#options;
    const name = target.kind === 'url' ? new URL(target.origin).host : target.service;
    const own: RibbonOptions =
      target.kind === 'url'
        ? { serverList: staticServerList([target.origin]) }
        : (this.#options.balancer?.(name) ?? {});
    const { connectTimeoutMs, serverList, retry: { attemptTimeoutMs, ...retry } = {}, ...rest } = own;
    if (!serverList && discovery.instances(name).length === 0)
      throw new RollcallError('NO_INSTANCE', `No instance of ${quote(name)} is up.`);
    const balancer = new LoadBalancer({
      name,
      logger,
      ...rest,
      serverList: serverList ?? discoveryServerList(discovery, name),
      // A service's own status passes through, so none is retried unless the options say so.
      retry: { onRetryAfter: false, ...retry, statuses: retry.statuses ?? [] },
    });
    return { balancer, attemptTimeoutMs, connectTimeoutMs, isDiscovered: !serverList };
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

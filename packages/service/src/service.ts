import type { Server } from 'node:http';
import { Breakers } from '@rollcall/breaker';
import { DiscoveryClient, type InstanceOptions } from '@rollcall/client';
import {
  isLoopback,
  isWildcard,
  type Logger,
  pause,
  requestScope,
  RollcallError,
  withDeadline,
  within,
} from '@rollcall/core';
import type { Registry } from 'prom-client';
import { Actuator } from './actuator/actuator';
import { type BoundAddress, HttpListener, logListening } from './http-listener';
import { createLogger } from './logger';
import { stopOnSignals } from './process-lifecycle';
import { measureRequests } from './request-metrics';
import { checkOptions, type ServiceOptions, type ShutdownTimes, shutdownTimes } from './service-options';

/** An HTTP server that is a member of the fleet. Create it first where routes need `discovery`; else see `startService`. */
export class Service {
  readonly discovery: DiscoveryClient;
  /** Give these to HTTP clients, and make breakers from them, to have them tuned by settings and reported. */
  readonly breakers: Breakers;
  readonly logger: Logger;
  readonly #options: ServiceOptions;
  readonly #times: ShutdownTimes;
  readonly #actuator: Actuator;
  readonly #listener: HttpListener;
  #address: BoundAddress | undefined;
  #lastRequestAtMs = 0;
  #releaseSignals: (() => void) | undefined;
  #started: Promise<this> | undefined;
  #stopped: Promise<void> | undefined;

  constructor(options: ServiceOptions) {
    checkOptions(options);
    const { name, app, client, registry = client?.registry, logger = createLogger(name, options.logLevel) } = options;
    this.#options = options;
    this.#times = shutdownTimes(options);
    this.logger = logger;
    this.discovery = new DiscoveryClient({ logger, zone: zoneOf(options), ...client, registry });
    this.breakers = options.breakers ?? new Breakers({ ...options.breakerSettings, logger });
    this.#actuator = new Actuator({ ...options, breakers: this.breakers, logger });
    const measure = measureRequests(this.metrics);
    this.#listener = new HttpListener((request, response) => {
      this.#actuator.handle(request, response, () => {
        this.#lastRequestAtMs = performance.now();
        measure(request, response);
        requestScope(request, response, () => {
          app(request, response);
        });
      });
    }, options.tls);
  }

  /** Register your own metrics here. */
  get metrics(): Registry {
    return this.#actuator.metrics;
  }

  /** For attaching WebSockets. */
  get server(): Server {
    return this.#listener.server;
  }

  /** Known once it listens. */
  get port(): number | undefined {
    return this.#address?.port;
  }

  get url(): string | undefined {
    return this.#address?.url;
  }

  get instanceId(): string | undefined {
    return this.discovery.instanceId;
  }

  /** Listens, warms up and registers. If it rejects, nothing is left open. */
  start(): Promise<this> {
    return (this.#started ??= this.#start());
  }

  /** Leaves the registry, serves until callers have learned of that, finishes what is in flight, and closes. */
  stop(): Promise<void> {
    return (this.#stopped ??= withDeadline(this.#times.timeoutMs, (deadline) => this.#stop(deadline)));
  }

  async #start(): Promise<this> {
    const { name, port = 8080, warmUp, handleSignals = true } = this.#options;
    const { host = this.discovery.isRegistryLocal ? '127.0.0.1' : '0.0.0.0' } = this.#options;
    if (this.#isStopping()) throw new RollcallError('START_FAILED', 'This service has been stopped; create another.');
    if (handleSignals) this.#releaseSignals = stopOnSignals(() => this.stop(), this.#times.timeoutMs, this.logger);
    try {
      const address = (this.#address = await this.#listener.listen({ host, port, portOption: 'server.port' }));
      logListening(this.logger, name, address);
      if (!this.#isStopping()) await warmUp?.();
      if (this.#isStopping()) await this.#listener.close();
      else await this.#join(address);
      return this;
    } catch (error) {
      await this.stop();
      throw error;
    }
  }

  async #join(address: BoundAddress): Promise<void> {
    const instance = this.#describeInstance(address);
    if (instance && isLoopback(address.host) && !instance.host && !this.discovery.isRegistryLocal) {
      this.logger.warn({}, 'The service listens on loopback and the registry is elsewhere, so others cannot call it');
    }
    this.#actuator.isReady = true;
    await this.discovery.start(instance);
  }

  #describeInstance({ host, port }: BoundAddress): InstanceOptions | undefined {
    const { name, tls, instance = {}, healthTimeoutMs = 2_000 } = this.#options;
    if (instance === false) return undefined;
    const advertisedPort = instance.port ?? port;
    return {
      healthCheckTimeoutMs: healthTimeoutMs + 1_000,
      ...instance,
      name: instance.name ?? name,
      port: advertisedPort,
      securePort: instance.securePort ?? (tls && advertisedPort),
      // Listening on one address, it can be reached at no other.
      ipAddr: instance.ipAddr ?? (isWildcard(host) || instance.networks ? undefined : host),
      healthCheck: async () => (await this.#actuator.health()).status === 'UP',
    };
  }

  async #stop(deadline: AbortSignal): Promise<void> {
    const wasReady = this.#actuator.isReady;
    this.#actuator.isReady = false;
    await withDeadline(this.#times.latestCloseMs, async (closing) => {
      await this.discovery.deregister(closing);
      if (wasReady) await this.#serveUntilQuiet(closing);
    });
    this.#actuator.close();
    await this.#listener.close(deadline);
    try {
      await within(this.#times.timeoutMs, Promise.resolve(this.#options.onStop?.()), deadline);
    } finally {
      await this.discovery.stop(deadline);
      this.#releaseSignals?.();
    }
    this.logger.info({}, 'Stopped');
  }

  /** Watching callers learn in milliseconds and polling ones much later; their requests show which we have. */
  async #serveUntilQuiet(closing: AbortSignal): Promise<void> {
    const { quietMs } = this.#times;
    let waitMs = quietMs;
    while (waitMs > 0 && (await pause(waitMs, closing))) waitMs = this.#lastRequestAtMs + quietMs - performance.now();
  }

  #isStopping(): boolean {
    return this.#stopped !== undefined;
  }
}

function zoneOf({ instance }: ServiceOptions): string | undefined {
  return instance ? (instance.zone ?? instance.metadata?.zone) : undefined;
}

/**
 * Makes an express app, or any request listener, a member of the fleet.
 *
 * @example
 * const { discovery } = await startService({ name: 'orders', port: 3000, app });
 */
export async function startService(options: ServiceOptions): Promise<Service> {
  return new Service(options).start();
}

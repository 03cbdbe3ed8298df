import type { RequestListener, Server } from 'node:http';
import { Breakers } from '@rollcall/breaker';
import { circuitReports } from '@rollcall/breaker/metrics';
import { DiscoveryClient, type InstanceOptions } from '@rollcall/client';
import { type Logger, requestScope, RollcallError } from '@rollcall/core';
import { isLoopback, isWildcard } from '@rollcall/core/addresses';
import { pickOptions } from '@rollcall/core/options';
import { currentRequestScope } from '@rollcall/core/request-scope';
import { TrafficMeter } from '@rollcall/core/traffic';
import {
  type BoundAddress,
  type Front,
  HttpListener,
  logCut,
  logListening,
  showCertificate,
} from '@rollcall/wire/serving';
import { Renewal } from '@rollcall/wire/tls';
import type { Logger as PinoLogger } from 'pino';
import type { Registry } from 'prom-client';
import { Actuator, ACTUATOR_OPTIONS } from './actuator/actuator';
import { checkApp } from './app-checks';
import { coverExpressIn, listenerOf } from './app-listener';
import { createLogger } from './logs/logger';
import { measureRequests, trafficReports } from './request-metrics';
import { ServiceGuard } from './security/service-guard';
import { type ResolvedServiceOptions, resolveServiceOptions, type ServiceOptions } from './service-options';
import { shutDown, shutdownTimeoutOf } from './shutdown';
import { stopOnSignals } from './signals';

/** `Given` is inferred as the keys that were written. Without a `logger`, the service makes a pino logger. */
type LoggerFor<Given> = Given extends 'logger' ? Logger : PinoLogger;
type Written<Given extends keyof ServiceOptions> = ServiceOptions & { [Key in Given]?: unknown };

/** An HTTP server that is a member of the fleet. Create it first where routes need `discovery`; else see `startService`. */
export class Service<Given extends keyof ServiceOptions = keyof ServiceOptions> {
  readonly discovery: DiscoveryClient;
  /** Give these to HTTP clients, and make breakers from them, to have them tuned by settings and reported. */
  readonly breakers: Breakers;
  readonly logger: LoggerFor<Given>;
  readonly #options: ResolvedServiceOptions;
  readonly #isPortChosen: boolean;
  readonly #actuator: Actuator;
  readonly #logger: Logger;
  readonly #front: Front;
  readonly #served = new TrafficMeter();
  readonly #guard: ServiceGuard | undefined;
  #listener: HttpListener;
  #address: BoundAddress | undefined;
  #lastRequestAtMs = 0;
  #renewal: Renewal | undefined;
  #releaseSignals: (() => void) | undefined;
  #warming: Promise<unknown> | undefined;
  #started: Promise<this> | undefined;
  #stopped: Promise<void> | undefined;

  constructor(written: Written<Given>) {
    const options = resolveServiceOptions(written);
    this.#isPortChosen = Boolean(written.port);
    const { name, app, client, registry = client?.registry, logger = createLogger(name, options.logLevel) } = options;
    this.#options = options;
    this.#logger = logger;
    this.logger = logger as LoggerFor<Given>;
    this.discovery = new DiscoveryClient({ logger, ...client, registry });
    this.breakers = options.breakers ?? new Breakers({ ...options.breakerSettings, logger });
    this.#actuator = new Actuator({ ...pickOptions(ACTUATOR_OPTIONS, options), breakers: this.breakers, logger });
    const measure = measureRequests(this.metrics, this.#served);
    this.#front = (request, response, next) => {
      this.#actuator.handle(request, response, () => {
        this.#lastRequestAtMs = performance.now();
        measure(request, response);
        requestScope(request, response, next);
      });
    };
    const isExempt = this.#actuator.serves.bind(this.#actuator);
    this.#guard = options.security && new ServiceGuard(options.security, logger, { isExempt, onRefusal: measure });
    this.#listener = 'listening' in app ? this.#adopted(app) : this.#serve(listenerOf(app, logger));
    this.#guard?.protect(this.server);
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

  /** False while it starts and while it stops. */
  get isReady(): boolean {
    return this.#actuator.isReady;
  }

  /** For a framework that makes its server later than its services. Call it before `start`. */
  protected adopt(server: Server): void {
    checkApp(server);
    this.#listener = this.#adopted(server);
    this.#guard?.protect(server);
  }

  /** For a framework that also takes requests which pass no server of ours. Undefined without `security`. */
  protected get screen(): Front | undefined {
    const guard = this.#guard;
    return (
      guard &&
      ((request, response, next) => {
        guard.screen(request, response, () => {
          if (currentRequestScope()?.headers === request.headers) next();
          else requestScope(request, response, next);
        });
      })
    );
  }

  /** For a framework that would close its WebSockets only after the service has waited for them. */
  protected endUpgrades(): void {
    this.#listener.endUpgrades();
  }

  /** Listens, warms up and registers. If it rejects, nothing is left open. */
  start(): Promise<this> {
    return (this.#started ??= this.#start());
  }

  /** Leaves the registry, serves until callers have learned of that, finishes what is in flight, and closes. */
  stop(): Promise<void> {
    return (this.#stopped ??= this.#stop());
  }

  async #start(): Promise<this> {
    const { name, port, host = this.#defaultHost(), warmUp, handleSignals } = this.#options;
    if (this.#isStopping()) throw new RollcallError('START_FAILED', 'This service has been stopped; create another.');
    if (handleSignals)
      this.#releaseSignals = stopOnSignals(() => this.stop(), shutdownTimeoutOf(this.#options), this.#logger);
    try {
      const address = (this.#address = await this.#listener.listen({
        host,
        port,
        portOption: 'the option port or server.port',
      }));
      logListening(this.#logger, name, address);
      this.#followCertificate();
      if (this.#isPortChosen && port !== address.port)
        this.#logger.warn({}, `The option port is ignored, as the server was already listening on ${address.port}`);
      const instance = this.#describeInstance(address);
      if (instance) this.discovery.setInstance(instance);
      this.discovery.reportWith(async () => ({
        traffic: await trafficReports(this.#served, [this.discovery.traffic, this.breakers.traffic]),
        circuits: await circuitReports(this.breakers),
      }));
      if (instance && isLoopback(address.host) && !instance.host && !this.discovery.isRegistryLocal) {
        this.#logger.warn(
          {},
          'The service listens on loopback and the registry is elsewhere, so others cannot call it',
        );
      }
      if (!this.#isStopping()) await (this.#warming = Promise.resolve().then(warmUp));
      if (this.#isStopping()) await this.#listener.close();
      else await this.discovery.start();
      this.#turnReady();
      return this;
    } catch (error) {
      // What went wrong first is what the caller needs to hear.
      await this.stop().catch((err: unknown) => {
        this.#logger.error({ err }, 'Stopping failed');
      });
      throw error;
    }
  }

  #adopted(server: Server): HttpListener {
    coverExpressIn(server, this.#logger);
    return HttpListener.adopt(server, this.#front);
  }

  #serve(app: RequestListener): HttpListener {
    const listener: RequestListener = (request, response) => {
      this.#front(request, response, app.bind(undefined, request, response));
    };
    return HttpListener.create(listener, this.#options.tls);
  }

  #followCertificate(): void {
    const { tls, tlsSource } = this.#options;
    if (!tlsSource || this.#isStopping()) return;
    this.#renewal = new Renewal('The certificate', tls, showCertificate.bind(undefined, this.server), this.#logger);
    this.#renewal.follow(tlsSource);
  }

  #defaultHost(): string {
    const { host, ipAddr, networks } = this.#options.instance || {};
    const advertised = [host, ipAddr].filter((each) => each !== undefined);
    return this.discovery.isRegistryLocal && !networks && advertised.every(isLoopback) ? '127.0.0.1' : '0.0.0.0';
  }

  #turnReady(): void {
    this.#actuator.isReady = !this.#isStopping();
  }

  #describeInstance({ host, port }: BoundAddress): InstanceOptions | undefined {
    const { name, instance = {}, healthTimeoutMs } = this.#options;
    if (instance === false) return undefined;
    const advertisedPort = instance.port ?? port;
    return {
      healthCheckTimeoutMs: healthTimeoutMs + 1_000,
      ...instance,
      // For the registry's `turbine.stream`. It sends no credentials, so a guarded stream is of no use to it.
      metadata: {
        ...(this.#options.access?.isOpen !== false && { 'hystrix.stream': '/actuator/hystrix.stream' }),
        ...instance.metadata,
      },
      name: instance.name ?? name,
      port: advertisedPort,
      securePort: instance.securePort ?? (this.#listener.isSecure ? advertisedPort : undefined),
      // Listening on one address, it can be reached at no other.
      ipAddr: instance.ipAddr ?? (isWildcard(host) || instance.networks ? undefined : host),
      healthCheck: async () => {
        // The client first asks when its cache is filled and it is about to register.
        this.#turnReady();
        const { status, components } = await this.#actuator.health();
        return { status: status === 'UP' ? status : 'DOWN', components };
      },
    };
  }

  async #stop(): Promise<void> {
    const { warmUp, onClosing, onStop } = this.#options;
    const wasReady = this.#actuator.isReady;
    this.#actuator.isReady = false;
    await shutDown(this.#options, {
      leaveRegistry: (signal) => this.discovery.deregister(signal),
      lastRequestAtMs: wasReady ? () => this.#lastRequestAtMs : undefined,
      closeListener: async (signal) => {
        this.#renewal?.stop();
        this.#actuator.close();
        Promise.resolve()
          .then(onClosing)
          .catch((err: unknown) => {
            this.#logger.error({ err }, 'onClosing failed');
          });
        logCut(this.#logger, await this.#listener.close(signal));
      },
      cleanUp: async () => {
        if (warmUp && !this.#warming) return;
        await this.#warming?.catch(() => undefined);
        await onStop?.();
      },
      release: async (signal) => {
        await this.discovery.stop(signal);
        this.#releaseSignals?.();
      },
    });
    this.#logger.info({}, 'Stopped');
  }

  #isStopping(): boolean {
    return this.#stopped !== undefined;
  }
}

/**
 * Makes an express app, any request listener, or a framework's server a member of the fleet.
 *
 * @example
 * const { discovery } = await startService({ name: 'orders', port: 3000, app });
 */
export async function startService<Given extends keyof ServiceOptions = keyof ServiceOptions>(
  options: Written<Given>,
): Promise<Service<Given>> {
  return new Service<Given>(options).start();
}

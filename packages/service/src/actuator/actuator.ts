import type { IncomingMessage, ServerResponse } from 'node:http';
import { type Breakers, HystrixStream, publishBreakerMetrics } from '@rollcall/breaker';
import { AccessControl, type Handler, type Logger } from '@rollcall/core';
import { silentLogger } from '@rollcall/core/logging';
import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';
import { splitTarget } from '@rollcall/wire/messages';
import { sendJson, sendText } from '@rollcall/wire/serving';
import { Registry } from 'prom-client';
import { type ComponentHealth, HealthGroup, type HealthIndicator, type HealthReport, summarize } from './health';
import { sendIndex } from './links';
import { metricsText } from './metrics-text';
import { createProcessMetrics } from './process-metrics';

export const ACTUATOR_OPTIONS = {
  /** The name by which callers find the service. One in the settings beats the program's own. */
  name: option.text({ required: true, key: 'spring.application.name' }),
  /** What must work for the service to take traffic. These decide readiness, and its status in the registry. */
  health: option.value<Readonly<Record<string, HealthIndicator>>>(),
  /** What only a restart can mend. These decide liveness. */
  liveness: option.value<Readonly<Record<string, HealthIndicator>>>(),
  /** The time for each indicator. */
  healthTimeoutMs: option.duration({ default: 2_000, min: 1 }),
  /** Added to `/actuator/info`. */
  info: option.value<Readonly<Record<string, unknown>>>(),
  /** More endpoints by name, such as `routes`, each giving JSON. */
  endpoints: option.value<Readonly<Record<string, () => unknown>>>(),
  /** In place of this process's own metrics, for one that speaks for others. */
  gatherMetrics: option.value<() => Promise<Registry>>(),
  /** Reported in the metrics, and at `/actuator/hystrix.stream`. */
  breakers: option.value<Breakers>(),
  /** Guards everything but health. */
  access: option.value<AccessControl>(),
  /** A service's default is a pino logger on standard output. */
  logger: option.value<Logger>(),
};

export interface ActuatorOptions extends OptionsOf<typeof ACTUATOR_OPTIONS> {}

/** What Rollcall's own programs add. */
interface Extras {
  /** In place of those of `breakers`, for a process that speaks for others. */
  circuits?: Pick<Breakers, 'snapshot'>;
  /** These count for health as a whole, and for neither readiness nor liveness. */
  health?: Readonly<Record<string, HealthIndicator>>;
}

const ALLOWED = 'GET, HEAD, OPTIONS';

type Endpoint = (request: IncomingMessage, response: ServerResponse) => void | Promise<void>;

/** Spring Boot's health, info and prometheus endpoints. */
export class Actuator {
  /** Register your own metrics here. */
  readonly metrics: Registry = createProcessMetrics();
  /** False while starting and while stopping. */
  isReady = false;
  readonly #readiness: HealthGroup;
  readonly #liveness: HealthGroup;
  readonly #others: HealthGroup;
  readonly #endpoints: Map<string, Endpoint>;
  readonly #logger: Logger;
  readonly #stream: HystrixStream | undefined;

  constructor(options: ActuatorOptions, extras: Extras = {}) {
    const resolved = resolveOptions('The actuator', ACTUATOR_OPTIONS, options);
    const { name, health = {}, liveness = {}, healthTimeoutMs, info } = resolved;
    const { access = new AccessControl(), logger = silentLogger } = resolved;
    this.#logger = logger;
    this.#readiness = new HealthGroup(health, healthTimeoutMs, logger);
    this.#liveness = new HealthGroup(liveness, healthTimeoutMs, logger);
    this.#others = new HealthGroup(extras.health ?? {}, healthTimeoutMs, logger);

    const report =
      (check: () => Promise<HealthReport>): Endpoint =>
      async (_request, response) => {
        const result = await check();
        sendJson(response, result.status === 'UP' ? 200 : 503, result);
      };
    const guarded =
      (endpoint: Endpoint): Endpoint =>
      (request, response) =>
        access.authenticate(request, response) && endpoint(request, response);
    const json = (give: () => unknown): Endpoint =>
      guarded(async (_request, response) => {
        sendJson(response, 200, await give());
      });
    const prometheus: Endpoint = async (_request, response) => {
      const metrics = (await options.gatherMetrics?.()) ?? this.metrics;
      const pieces = await metricsText(metrics);
      response.writeHead(200, {
        'content-type': Registry.PROMETHEUS_CONTENT_TYPE,
        'x-content-type-options': 'nosniff',
      });
      for (const piece of pieces) response.write(piece);
      response.end();
    };
    const index: Endpoint = (request, response) => {
      sendIndex(request, response, [...this.#endpoints.keys()]);
    };
    this.#endpoints = new Map<string, Endpoint>([
      ['/actuator', guarded(index)],
      ['/actuator/health', report(() => this.health())],
      ['/actuator/health/liveness', report(async () => summarize(await this.#liveness.check()))],
      ['/actuator/health/readiness', report(async () => summarize(await this.#checkReadiness()))],
      ['/actuator/info', json(() => ({ app: { name }, ...info }))],
      ['/actuator/prometheus', guarded(prometheus)],
    ]);

    for (const [path, give] of Object.entries(options.endpoints ?? {}))
      this.#endpoints.set(`/actuator/${path}`, json(give));
    if (options.breakers) publishBreakerMetrics(options.breakers, this.metrics);
    const circuits = extras.circuits ?? options.breakers;
    if (!circuits) return;
    const stream = (this.#stream = new HystrixStream(circuits));
    this.#endpoints.set('/actuator/hystrix.stream', guarded(stream.handle));
  }

  /** Ends the open streams, which would otherwise keep a server from closing. */
  close(): void {
    this.#stream?.close();
  }

  serves(request: IncomingMessage): boolean {
    return this.#endpoints.has(actuatorPathOf(request));
  }

  readonly handle: Handler = (request, response, next) => {
    const endpoint = this.#endpoints.get(actuatorPathOf(request));
    if (endpoint) void this.#serve(endpoint, request, response);
    else if (next) next();
    else sendText(response, 404, `There is no such route; try ${[...this.#endpoints.keys()].join(', ')}.`);
  };

  /** Liveness and readiness together. */
  async health(): Promise<HealthReport> {
    const [liveness, readiness, others] = await Promise.all([
      this.#liveness.check(),
      this.#checkReadiness(),
      this.#others.check(),
    ]);
    // A name used in both groups shows the worse of its two results.
    const failing = Object.entries(liveness).filter(([, { status }]) => status !== 'UP');
    return summarize({ ...liveness, ...readiness, ...others, ...Object.fromEntries(failing) });
  }

  async #checkReadiness(): Promise<Record<string, ComponentHealth>> {
    const components = await this.#readiness.check();
    return { ...components, readinessState: { status: this.isReady ? 'UP' : 'OUT_OF_SERVICE' } };
  }

  async #serve(endpoint: Endpoint, request: IncomingMessage, response: ServerResponse): Promise<void> {
    try {
      if (request.method === 'GET' || request.method === 'HEAD') await endpoint(request, response);
      // Spring Boot Admin sends OPTIONS to find out which endpoints exist.
      else if (request.method === 'OPTIONS') sendText(response, 200, '', { allow: ALLOWED });
      else sendText(response, 405, 'Use GET.', { allow: ALLOWED });
    } catch (err) {
      this.#logger.error({ err }, 'An actuator endpoint failed');
      sendText(response, 500, 'The endpoint failed; the log has the cause.');
    }
  }
}

function actuatorPathOf({ url }: IncomingMessage): string {
  return url?.startsWith('/actuator') ? splitTarget(url).path.replace(/\/$/, '') : '';
}

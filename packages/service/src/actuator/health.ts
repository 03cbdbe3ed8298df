import { askHealth, reasonOf, statusOfAnswer } from '@rollcall/client/health';
import type { Logger } from '@rollcall/core';
import { messageOf, quote } from '@rollcall/core/errors';

export type HealthStatus = 'UP' | 'DOWN' | 'OUT_OF_SERVICE';

export interface ComponentHealth {
  status: HealthStatus;
  /** Shown to whoever asks for health. */
  details?: Record<string, unknown>;
}

/**
 * It is down if it throws, hangs, or returns false, an `Error`, `{ ok: false }` or a known status other than `UP`. It
 * may be async.
 */
export type HealthIndicator = (signal: AbortSignal) => unknown;

export interface HealthReport {
  status: HealthStatus;
  components: Record<string, ComponentHealth>;
}

/** A set of named indicators. Callers that overlap share one run, so asking for health cannot flood a database. */
export class HealthGroup {
  readonly #failures = new Map<string, string | undefined>();
  #running: Promise<Record<string, ComponentHealth>> | undefined;

  constructor(
    private readonly indicators: Readonly<Record<string, HealthIndicator>>,
    private readonly timeoutMs: number,
    private readonly logger: Logger,
  ) {}

  check(): Promise<Record<string, ComponentHealth>> {
    return (this.#running ??= this.#checkAll().finally(() => (this.#running = undefined)));
  }

  async #checkAll(): Promise<Record<string, ComponentHealth>> {
    const checks = Object.entries(this.indicators).map(
      async ([name, indicator]) => [name, await this.#checkOne(name, indicator)] as const,
    );
    return Object.fromEntries(await Promise.all(checks));
  }

  async #checkOne(name: string, indicator: HealthIndicator): Promise<ComponentHealth> {
    const answer = await askHealth(indicator, this.timeoutMs).catch((error: unknown) => new Error(messageOf(error)));
    const health = toHealth(answer);
    // Health is open to all, and a driver's error may name hosts and users, so it goes to the log alone.
    const reason = reasonOf(answer);
    if (reason === this.#failures.get(name)) return health;
    if (reason === undefined) this.logger.info({ indicator: name }, `The health indicator ${quote(name)} is UP again`);
    else this.logger.warn({ indicator: name, reason }, `The health indicator ${quote(name)} is ${health.status}`);
    this.#failures.set(name, reason);
    return health;
  }
}

function toHealth(answer: unknown): ComponentHealth {
  const status = statusOfAnswer(answer);
  const { status: stated, details } = (answer ?? {}) as Partial<ComponentHealth>;
  return { status: status === 'UP' || status === 'OUT_OF_SERVICE' ? status : 'DOWN', details: stated && details };
}

/** The worst of the components, in Spring's order. */
export function summarize(components: Record<string, ComponentHealth>): HealthReport {
  const statuses = Object.values(components).map(({ status }) => status);
  return {
    status: (['DOWN', 'OUT_OF_SERVICE'] as const).find((status) => statuses.includes(status)) ?? 'UP',
    components,
  };
}

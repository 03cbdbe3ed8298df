import type { Logger, Status } from '@rollcall/core';
import { messageOf } from '@rollcall/core/errors';
import { resolveOptions } from '@rollcall/core/options';
import { pause } from '@rollcall/core/time';
import { askHealth, failingIn, reasonOf, statusOfAnswer } from '../health';
import { type HealthCheck, INSTANCE_OPTIONS, type InstanceOptions } from '../options';

/** Runs the health callback, and turns whatever it does into a status. */
export class HealthMonitor {
  readonly #check: HealthCheck;
  readonly #intervalMs: number;
  readonly #timeoutMs: number;
  readonly #logger: Logger;
  #last: Status = 'UP';

  constructor(check: HealthCheck, options: InstanceOptions, logger: Logger) {
    const { healthCheckIntervalMs, healthCheckTimeoutMs } = resolveOptions('An instance', INSTANCE_OPTIONS, options);
    this.#check = check;
    this.#intervalMs = healthCheckIntervalMs;
    this.#timeoutMs = healthCheckTimeoutMs;
    this.#logger = logger;
  }

  /** Resolves after the first report, and goes on reporting until the signal fires. */
  async start(report: (status: Status, failing: string[]) => void, signal: AbortSignal): Promise<void> {
    const checkOnce = async (): Promise<void> => {
      const { status, reason, failing = [] } = await this.#probe(signal);
      if (signal.aborted) return;
      if (status !== this.#last) this.#logger[status === 'UP' ? 'info' : 'warn']({ reason }, `Health is ${status}`);
      report((this.#last = status), failing);
    };
    const keepChecking = async (): Promise<void> => {
      while (await pause(this.#intervalMs, signal)) await checkOnce();
    };
    await checkOnce();
    void keepChecking();
  }

  async #probe(signal: AbortSignal): Promise<{ status: Status; reason?: string; failing?: string[] }> {
    try {
      const answer = await askHealth(this.#check, this.#timeoutMs, signal);
      return { status: statusOfAnswer(answer), reason: reasonOf(answer), failing: failingIn(answer) };
    } catch (error) {
      return { status: 'DOWN', reason: messageOf(error) };
    }
  }
}

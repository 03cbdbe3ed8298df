import type { Logger } from '@rollcall/core';
import { OutageLog } from '@rollcall/core/logging';
import { gitTidy } from './git-command';

/** Runs git's housekeeping on one copy, beside its fetches and reads. Nothing waits for it. */
export class Housekeeper {
  readonly #outage: OutageLog;
  #running: { stopping: AbortController; done: Promise<void> } | undefined;

  constructor(logger: Logger) {
    this.#outage = new OutageLog(logger, "git's housekeeping");
  }

  begin(folder: string): void {
    if (this.#running) return;
    const stopping = new AbortController();
    this.#running = { stopping, done: this.#tidy(folder, stopping.signal) };
  }

  async stop(): Promise<void> {
    this.#running?.stopping.abort();
    await this.#running?.done;
  }

  async #tidy(folder: string, signal: AbortSignal): Promise<void> {
    try {
      await gitTidy(folder, signal);
      this.#outage.succeeded();
    } catch (error) {
      if (!signal.aborted) this.#outage.failed(error);
    }
    this.#running = undefined;
  }
}

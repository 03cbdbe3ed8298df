import { NoInstance } from '@rollcall/balancer/directory';
import type { Discovery } from '@rollcall/core';
import { quote } from '@rollcall/core/errors';
import { LRUCache } from 'lru-cache';
import { ServiceGone } from '../request/upstream-problems';

/** Names come from whoever registers. */
const MAX_DEPARTED = 10_000;

/** Remembers the services that have left, as a registry cannot tell those from names that it has never had. */
export class ServiceHistory {
  /** By name, whether its automatic route has ever been open, which makes the name no secret. */
  #listed = new Map<string, boolean>();
  readonly #departed = new LRUCache<string, boolean>({ max: MAX_DEPARTED });
  #names: readonly string[] | undefined;

  constructor(private readonly discovery: Discovery) {}

  /** Follows the registry until the signal fires. */
  follow(hasOpenRoute: (service: string) => boolean, stopping: AbortSignal): void {
    let isDue = false;
    const update = (): void => {
      isDue = false;
      this.#updateNames();
      for (const [name, wasOpen] of this.#listed) if (!wasOpen && hasOpenRoute(name)) this.#listed.set(name, true);
    };
    update();
    // One answer of the registry may tell of thousands of changes.
    const unsubscribe = this.discovery.subscribe(() => {
      if (!isDue) queueMicrotask(update);
      isDue = true;
    });
    stopping.addEventListener('abort', unsubscribe);
  }

  isListed(service: string): boolean {
    return this.#listed.has(service);
  }

  hasLostItsRoute(service: string): boolean {
    return this.#departed.peek(service) === true;
  }

  /** The error of a call, or a more exact one if its service has left. */
  explain(error: unknown): unknown {
    if (!(error instanceof NoInstance) || error.absence !== 'unlisted') return error;
    const { service } = error;
    const message = `No instance of ${quote(service)} is up. All have left the registry.`;
    return this.#departed.has(service.toLowerCase()) ? new ServiceGone(service, 'unlisted', message) : error;
  }

  #updateNames(): void {
    const names = this.discovery.services();
    if (names === this.#names) return;
    this.#names = names;
    const before = this.#listed;
    this.#listed = new Map(names.map((name) => [name, before.get(name) ?? false]));
    for (const name of names) this.#departed.delete(name);
    for (const [name, wasOpen] of before) if (!this.#listed.has(name)) this.#departed.set(name, wasOpen);
  }
}

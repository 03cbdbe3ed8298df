import type { Logger } from './logging/logger';

type Listener<Event> = (event: Event) => unknown;

/**
 * Typed events that cannot harm their source: a listener that throws or rejects is logged, and events raised
 * from inside a listener wait their turn, so that every listener sees one order.
 */
export class Emitter<Events> {
  readonly #listeners = new Map<keyof Events, readonly Listener<never>[]>();
  readonly #waiting: (() => void)[] = [];
  readonly #logger: Logger;
  #isDelivering = false;

  constructor(logger: Logger) {
    this.#logger = logger;
  }

  /** Returns a function that removes the listener. */
  on<Name extends keyof Events>(name: Name, listener: Listener<Events[Name]>): () => void {
    this.#listeners.set(name, [...(this.#listeners.get(name) ?? []), listener]);
    return () => {
      this.#listeners.set(name, this.#listeners.get(name)?.filter((other) => other !== listener) ?? []);
    };
  }

  protected hasListeners(name: keyof Events): boolean {
    return Boolean(this.#listeners.get(name)?.length);
  }

  protected emit<Name extends keyof Events>(name: Name, event: Events[Name]): void {
    const listeners = this.#listeners.get(name) as readonly Listener<Events[Name]>[] | undefined;
    if (!listeners?.length) return;
    if (this.#isDelivering) {
      this.#waiting.push(this.#deliver.bind(this, name, listeners as Listener<unknown>[], event));
      return;
    }
    this.#isDelivering = true;
    this.#deliver(name, listeners as Listener<unknown>[], event);
    if (this.#waiting.length > 0) {
      for (const deliver of this.#waiting) deliver();
      this.#waiting.length = 0;
    }
    this.#isDelivering = false;
  }

  #deliver(name: keyof Events, listeners: readonly Listener<unknown>[], event: unknown): void {
    for (const listener of listeners) {
      try {
        const result = listener(event);
        if (result instanceof Promise) result.catch(this.#report.bind(this, name));
      } catch (error) {
        this.#report(name, error);
      }
    }
  }

  #report(name: keyof Events, err: unknown): void {
    this.#logger.error({ err, event: name }, 'An event listener failed');
  }
}

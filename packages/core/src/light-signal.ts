type Listener = ((event: Event) => void) | { handleEvent(event: Event): void };

/** What `AbortController` and `LightController` have in common. */
export interface Aborter {
  readonly signal: AbortSignal;
  abort(reason?: unknown): void;
}

/**
 * A signal for work that is rarely aborted. Node.js takes microseconds to make a real one and to listen to it, which
 * was most of the cost of a call. This one passes for it everywhere but in `AbortSignal.any`.
 */
class LightSignal {
  #isAborted = false;
  #reason: unknown;
  #listeners: Listener[] | undefined;

  get aborted(): boolean {
    return this.#isAborted;
  }

  get reason(): unknown {
    return this.#reason;
  }

  throwIfAborted(): void {
    if (this.#isAborted) throw this.#reason;
  }

  addEventListener(type: string, listener: Listener): void {
    if (type !== 'abort') return;
    if (this.#listeners) this.#listeners.push(listener);
    else this.#listeners = [listener];
  }

  removeEventListener(_type: string, listener: Listener): void {
    const index = this.#listeners?.lastIndexOf(listener) ?? -1;
    if (index >= 0) this.#listeners?.splice(index, 1);
  }

  fire(reason: unknown): void {
    if (this.#isAborted) return;
    this.#isAborted = true;
    this.#reason = reason ?? new DOMException('This operation was aborted', 'AbortError');
    for (const listener of this.#listeners?.splice(0) ?? []) {
      if (typeof listener === 'function') listener.call(this, new Event('abort'));
      else listener.handleEvent(new Event('abort'));
    }
  }
}
// fetch asks for an instance of the real class.
Object.setPrototypeOf(LightSignal.prototype, AbortSignal.prototype);

export class LightController implements Aborter {
  readonly signal = new LightSignal() as unknown as AbortSignal;

  abort(reason?: unknown): void {
    (this.signal as unknown as LightSignal).fire(reason);
  }
}

type Event = { atMs: number; order: number; work: (() => void) | undefined };

const isBefore = (a: Event, b: Event) => a.atMs < b.atMs || (a.atMs === b.atMs && a.order < b.order);

/** A fake clock that leaps from event to event. jest's own fake timers are too slow for a day of traffic. */
export class Timeline {
  nowMs = 0;
  readonly clock = { monotonicMs: () => this.nowMs, wallMs: () => 1_700_000_000_000 + this.nowMs };
  readonly #heap: Event[] = [];
  #lastOrder = 0;

  after(ms: number, work: () => void): Event {
    const heap = this.#heap;
    const event = { atMs: this.nowMs + ms, order: ++this.#lastOrder, work };
    let index = heap.length;
    for (; index > 0 && isBefore(event, heap[(index - 1) >> 1]); index = (index - 1) >> 1)
      heap[index] = heap[(index - 1) >> 1];
    return (heap[index] = event);
  }

  /** It stands in for `setTimeout` meanwhile. Whatever falls due in the pause happens at its end. */
  run(untilMs: number, pause = { atMs: Infinity, forMs: 0 }): void {
    const { setTimeout, clearTimeout } = globalThis;
    const unchanged = function (this: unknown) {
      return this;
    };
    Object.assign(globalThis, {
      setTimeout: (work, ms) => ({ event: this.after(ms, work), ref: unchanged, unref: unchanged }),
      clearTimeout: (timer) => timer && (timer.event.work = undefined),
    });
    try {
      while (this.#heap[0]?.atMs <= untilMs) {
        const { atMs, work } = this.#takeFirst();
        this.nowMs = atMs >= pause.atMs ? Math.max(atMs, pause.atMs + pause.forMs) : atMs;
        work?.();
      }
    } finally {
      Object.assign(globalThis, { setTimeout, clearTimeout });
    }
  }

  #takeFirst(): Event {
    const heap = this.#heap;
    const [first, last] = [heap[0], heap.pop()];
    let index = 0;
    for (let child = 1; child < heap.length; child = 2 * index + 1) {
      if (child + 1 < heap.length && isBefore(heap[child + 1], heap[child])) child++;
      if (!isBefore(heap[child], last)) break;
      heap[index] = heap[child];
      index = child;
    }
    if (heap.length > 0) heap[index] = last;
    return first;
  }
}

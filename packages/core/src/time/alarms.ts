import { AsyncResource } from 'node:async_hooks';
import type { Clock } from './clock';
import { LONGEST_TIMER_MS } from './waiting';

export interface Sleeper {
  wake(nowMs: number): void;
}

/** One sleeper's place in an `Alarms`. It rings in the async context that made it, whoever set the shared timer. */
export class Alarm extends AsyncResource {
  atMs = Infinity;
  /** In the heap, or -1. */
  index = -1;

  constructor(readonly sleeper: Sleeper) {
    super('RollcallAlarm');
  }

  ring(nowMs: number): void {
    this.runInAsyncScope(() => {
      this.sleeper.wake(nowMs);
    });
  }
}

/**
 * Many deadlines on one timer. Most are cleared long before their time, and that leaves the timer alone: it is set
 * again only when it fires, or for an earlier deadline. It keeps the process alive only while a deadline stands.
 */
export class Alarms {
  readonly #clock: Clock;
  readonly #heap: Alarm[] = [];
  #timer: NodeJS.Timeout | undefined;
  #timerAtMs = Infinity;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Infinity clears it. */
  set(alarm: Alarm, atMs: number, nowMs: number): void {
    if (atMs === alarm.atMs) return;
    this.clear(alarm);
    if (atMs === Infinity) return;
    alarm.atMs = atMs;
    const isFirst = this.#heap.length === 0;
    this.#place(alarm, this.#heap.push(alarm) - 1);
    // A timer that is overdue may belong to a test's fake timers, which have since been put away.
    if (atMs < this.#timerAtMs || (isFirst && this.#timerAtMs < nowMs)) this.#arm(atMs, nowMs);
    else if (isFirst) this.#timer?.ref();
  }

  clear(alarm: Alarm): void {
    const { index } = alarm;
    if (index < 0) return;
    alarm.index = -1;
    alarm.atMs = Infinity;
    const last = this.#heap.pop();
    if (last && last !== alarm) this.#place(last, index);
    else if (this.#heap.length === 0) this.#timer?.unref();
  }

  #arm(atMs: number, nowMs: number): void {
    clearTimeout(this.#timer);
    this.#timerAtMs = Math.min(atMs, nowMs + LONGEST_TIMER_MS);
    this.#timer = setTimeout(this.#fire, Math.max(0, Math.ceil(this.#timerAtMs - nowMs)));
  }

  readonly #fire = (): void => {
    // Timers may fire a little early by the clock.
    const nowMs = Math.max(this.#clock.monotonicMs(), this.#timerAtMs);
    this.#timer = undefined;
    this.#timerAtMs = Infinity;
    try {
      for (let due = this.#heap[0]; due && due.atMs <= nowMs; due = this.#heap[0]) {
        this.clear(due);
        due.ring(nowMs);
      }
    } finally {
      const next = this.#heap[0];
      if (next) this.#arm(next.atMs, nowMs);
    }
  };

  /** Moves an alarm up or down from a slot of the binary heap, to where it belongs. */
  #place(alarm: Alarm, from: number): void {
    const heap = this.#heap;
    let index = from;
    for (;;) {
      const parent = index > 0 ? heap[(index - 1) >> 1] : undefined;
      const next = parent && parent.atMs > alarm.atMs ? parent : this.#childBefore(index, alarm.atMs);
      if (!next) break;
      const freed = next.index;
      heap[(next.index = index)] = next;
      heap[(index = freed)] = alarm;
    }
    heap[(alarm.index = index)] = alarm;
  }

  #childBefore(index: number, atMs: number): Alarm | undefined {
    const heap = this.#heap;
    const left = 2 * index + 1 < heap.length ? heap[2 * index + 1] : undefined;
    const right = 2 * index + 2 < heap.length ? heap[2 * index + 2] : undefined;
    const child = left && right && right.atMs < left.atMs ? right : left;
    return child && child.atMs < atMs ? child : undefined;
  }
}

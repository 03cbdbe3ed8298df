import { EventEmitter } from 'node:events';
import type { Clock } from '@rollcall/core';

export const BUCKETS = 10;

/** Turns opossum's rolling window when a call comes, in place of its timer, so that a breaker needs no stopping. */
export class WindowRotor extends EventEmitter {
  readonly #clock: Clock;
  readonly #bucketMs: number;
  #bucket = 0;

  constructor(clock: Clock, windowMs: number) {
    super();
    this.#clock = clock;
    this.#bucketMs = windowMs / BUCKETS;
  }

  catchUp(): void {
    const bucket = Math.floor(this.#clock.monotonicMs() / this.#bucketMs);
    this.#rotate(Math.min(bucket - this.#bucket, BUCKETS));
    this.#bucket = bucket;
  }

  clear(): void {
    this.#rotate(BUCKETS);
  }

  #rotate(times: number): void {
    for (let turn = 0; turn < times; turn++) this.emit('rotate');
  }
}

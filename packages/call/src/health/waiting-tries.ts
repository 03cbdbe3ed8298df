import type { Server } from '../server';
import type { ServerRecord } from './server-stats';

export type Fitness = (record: ServerRecord) => boolean;

/** The part of a `Try` that the health checks see. */
export abstract class TrackedTry {
  /** Counts the service's tries, so a later try has a higher one. */
  order = 0;
  /** When it began to wait for the instance. Infinity while it waits for more of its own caller's body. */
  sinceMs: number;
  previous: TrackedTry | undefined;
  next: TrackedTry | undefined;

  constructor(
    readonly server: Server,
    readonly record: ServerRecord,
    readonly startMs: number,
  ) {
    this.sinceMs = startMs;
  }

  /** How long its call may take in all. Infinity for no deadline. */
  abstract get timeoutMs(): number;

  /** Its request is waiting at another instance too. */
  abstract get isDoubled(): boolean;

  /** Also sends the request to an instance that passes `isFit`. Returns false if it could not. */
  abstract rescue(isFit: Fitness, nowMs: number): boolean;
}

/** The tries that wait, oldest first. They are linked to each other, so that adding and removing allocate nothing. */
export class WaitingTries {
  size = 0;
  oldest: TrackedTry | undefined;
  newest: TrackedTry | undefined;
  #lastOrder = 0;

  get lastOrder(): number {
    return this.#lastOrder;
  }

  add(theTry: TrackedTry): void {
    theTry.order = ++this.#lastOrder;
    theTry.previous = this.newest;
    if (this.newest) this.newest.next = theTry;
    else this.oldest = theTry;
    this.newest = theTry;
    this.size++;
  }

  remove(theTry: TrackedTry): void {
    const { previous, next } = theTry;
    if (previous) previous.next = next;
    else this.oldest = next;
    if (next) next.previous = previous;
    else this.newest = previous;
    theTry.previous = theTry.next = undefined;
    this.size--;
  }

  *[Symbol.iterator](): Generator<TrackedTry> {
    for (let theTry = this.oldest; theTry; theTry = theTry.next) yield theTry;
  }
}

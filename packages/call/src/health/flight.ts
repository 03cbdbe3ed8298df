import type { Server } from '../server';
import type { ServerRecord } from './server-stats';

export type Fitness = (record: ServerRecord) => boolean;

/** A try, as health sees it while it waits for its reply. */
export abstract class Flight {
  /** Its place among all the service's tries. */
  order = 0;
  /** Since when the instance has kept it waiting. Infinity while it waits for its own caller's body instead. */
  sinceMs: number;
  previous: Flight | undefined;
  next: Flight | undefined;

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

  /** Asks for the request to be sent to another instance too, one that is fit, and says whether it was. */
  abstract rescue(isFit: Fitness, nowMs: number): boolean;
}

/** The tries that wait, oldest first. They are linked to each other, so that coming and going allocates nothing. */
export class Flights {
  size = 0;
  oldest: Flight | undefined;
  newest: Flight | undefined;
  #lastOrder = 0;

  get lastOrder(): number {
    return this.#lastOrder;
  }

  add(flight: Flight): void {
    flight.order = ++this.#lastOrder;
    flight.previous = this.newest;
    if (this.newest) this.newest.next = flight;
    else this.oldest = flight;
    this.newest = flight;
    this.size++;
  }

  remove(flight: Flight): void {
    const { previous, next } = flight;
    if (previous) previous.next = next;
    else this.oldest = next;
    if (next) next.previous = previous;
    else this.newest = previous;
    flight.previous = flight.next = undefined;
    this.size--;
  }

  *[Symbol.iterator](): Generator<Flight> {
    for (let flight = this.oldest; flight; flight = flight.next) yield flight;
  }
}

import type { Server } from '../server';
import type { SiblingCounts } from './comparison';
import type { ServerRecord } from './server-stats';
import type { Position } from './try-counter';

const NOWHERE: Position = { own: 0, siblings: 0 };

export type Fitness = (record: ServerRecord) => boolean;

/** The part of a `Try` that the health checks see. */
export abstract class TrackedTry {
  /** Counts the service's tries, so a later try has a higher one. */
  order = 0;
  /** Where it stood among the tries that began the same wait. */
  position: Position = NOWHERE;
  /** When it began to wait for the head of its reply, and later for the end. */
  listedAtMs: number;
  /** The same, but it starts afresh with each piece of an upload, and is Infinity while that has yet to come. */
  sinceMs: number;
  /** For each rung of `Waits` that it has passed, what the siblings had come to. */
  rungs: SiblingCounts[] | undefined;
  previous: TrackedTry | undefined;
  next: TrackedTry | undefined;

  constructor(
    readonly server: Server,
    readonly record: ServerRecord,
    public startMs: number,
  ) {
    this.listedAtMs = this.sinceMs = startMs;
  }

  /** How long its call may take in all. Infinity for no deadline. */
  abstract get timeoutMs(): number;

  /** Its request is waiting at another instance too. */
  abstract get isDoubled(): boolean;

  abstract get canBeRescued(): boolean;

  /** Takes a time for which this process was held up off its wait, and off its call's deadline. */
  abstract postpone(ms: number): void;

  /** Its instance has left the list. */
  abstract orphan(): void;

  /** Also sends the request to an instance that passes `isFit`. Returns false if it could not. */
  abstract rescue(isFit: Fitness, nowMs: number): boolean;
}

/** The tries that wait, oldest first. They are linked to each other, so that adding and removing allocate nothing. */
export class WaitingTries {
  size = 0;
  oldest: TrackedTry | undefined;
  newest: TrackedTry | undefined;

  add(theTry: TrackedTry): void {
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

import { randomBytes } from 'node:crypto';
import type { Change } from '@rollcall/core';

export interface LoggedChange {
  readonly eventId: string;
  readonly change: Change;
}

/** Numbers changes and keeps the latest, so that a watcher can resume. */
export class ChangeLog {
  /** Ids from another process, or another node, must never match ours. */
  readonly #epoch = randomBytes(6).toString('hex');
  readonly #ring: LoggedChange[] = [];
  readonly #capacity: number;
  #count = 0;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  get lastEventId(): string {
    return `${this.#epoch}-${this.#count}`;
  }

  append(change: Change): LoggedChange {
    const slot = this.#count++ % this.#capacity;
    return (this.#ring[slot] = { eventId: this.lastEventId, change });
  }

  /** Everything after an event, or undefined if it is not ours or too much has happened since. */
  after(eventId: string): LoggedChange[] | undefined {
    const [, epoch, digits] = /^(\w+)-(\d+)$/.exec(eventId) ?? [];
    const missed = this.#count - Number(digits);
    if (epoch !== this.#epoch || missed < 0 || missed > this.#ring.length) return undefined;
    const oldest = this.#count % this.#capacity;
    return missed === 0 ? [] : [...this.#ring.slice(oldest), ...this.#ring.slice(0, oldest)].slice(-missed);
  }
}

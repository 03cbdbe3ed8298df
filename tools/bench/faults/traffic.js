import { setTimeout as delay } from 'node:timers/promises';
import { nowMs } from './ipc.js';
import { seededRandom } from './random.js';

const WAIT_MS = 10_000;

/** The calls of one trial. */
export class Traffic {
  /** Those that have ended, in the order of their ending. */
  calls = [];
  #pending = [];
  #lastId = 0;
  #caller;
  #random = seededRandom(987_654_321);

  constructor(caller) {
    this.#caller = caller;
  }

  send({ endpoint = 'read', holdMs = 0, waitMs = WAIT_MS, expected = 200, ...more } = {}, dueAtMs = Infinity) {
    const id = ++this.#lastId;
    const ending = this.#caller.ask('call', { id, endpoint, holdMs, waitMs, ...more }).then((outcome) => {
      this.calls.push({
        id,
        endpoint,
        isFailed: outcome.status !== expected,
        ...outcome,
        lateMs: outcome.startedAtMs - dueAtMs,
      });
    });
    // If the caller's process dies, `drain` says so.
    ending.catch(() => undefined);
    this.#pending.push(ending);
  }

  /** Calls leave at random moments, whether or not earlier ones have ended, so a stall cannot hide by slowing them. */
  async load({ seconds, perSecond = 50, requestOf = () => ({}), until = () => false }) {
    const endMs = nowMs() + seconds * 1_000;
    for (let [turn, dueAtMs] = [0, nowMs()]; dueAtMs < endMs && !until(); turn++) {
      this.send(requestOf(turn), dueAtMs);
      dueAtMs -= (Math.log(this.#random()) * 1_000) / perSecond;
      const earlyMs = Math.min(dueAtMs, endMs) - nowMs();
      if (earlyMs > 0) await delay(earlyMs);
    }
  }

  idle(seconds) {
    return delay(seconds * 1_000);
  }

  async drain() {
    await Promise.all(this.#pending.splice(0));
  }
}

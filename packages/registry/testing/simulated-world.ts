import { setImmediate as turn } from 'node:timers/promises';
import { FakeClock, seededRandom } from '@rollcall/testing/time';

const STEP_MS = 50;

/** Fake time, chance, and a network that misbehaves until it is told to stop. */
export class World {
  readonly clock = FakeClock.withTimers();
  readonly random: () => number;
  isStormy = true;
  /** The node that stands still, and what waits in its sockets. */
  frozen: { name: string; atMs: number; waiting: (() => void)[] } | undefined;
  readonly #cuts = new Set<string>();

  constructor(seed: number) {
    // The first values of neighbouring seeds are alike.
    this.random = seededRandom(1 + ((seed * 2_654_435_761) % 2_147_483_646));
    for (let spent = 0; spent < 5; spent++) this.random();
  }

  chance(probability: number): boolean {
    return this.random() < probability;
  }

  pick<T>(items: readonly T[]): T {
    return items[Math.floor(this.random() * items.length)];
  }

  /** Cuts one direction. */
  cut(from: string, to: string): void {
    this.#cuts.add(`${from} ${to}`);
  }

  heal(): void {
    this.#cuts.clear();
  }

  freeze(name: string): void {
    this.frozen ??= { name, atMs: this.clock.monotonicMs(), waiting: [] };
  }

  /** Its sockets are read in any order. */
  thaw(): void {
    const waiting = this.frozen?.waiting ?? [];
    this.frozen = undefined;
    while (waiting.length > 0) waiting.splice(Math.floor(this.random() * waiting.length), 1)[0]();
  }

  /** A node's time stands still while it is frozen, and then leaps. */
  clockOf(name: string, offsetMs: number) {
    const monotonicMs = () => (this.frozen?.name === name ? this.frozen.atMs : this.clock.monotonicMs());
    return { monotonicMs, wallMs: () => this.clock.wallMs() - this.clock.monotonicMs() + monotonicMs() + offsetMs };
  }

  async run(ms: number, eachStep: () => void = () => undefined): Promise<void> {
    for (let passedMs = 0; passedMs < ms; passedMs += STEP_MS) {
      eachStep();
      await turn();
      this.clock.advance(STEP_MS);
    }
  }

  /** A request and its reply, each of which may be lost or delayed. A request may also come again, much later. */
  exchange<T>(from: string, to: string, serve: () => T, { timeoutMs = 1_000, mayRepeat = true } = {}): Promise<T> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => reject(new Error('No answer in time.')), timeoutMs);
      const arrive = () => {
        let settle: () => void;
        try {
          const reply = serve();
          settle = () => resolve(reply);
        } catch (error) {
          settle = () => reject(error);
        }
        this.#carry(to, from, () => (clearTimeout(timer), settle()));
      };
      this.#carry(from, to, arrive);
      if (mayRepeat && this.isStormy && this.chance(0.1))
        setTimeout(() => this.#carry(from, to, arrive), 4_000 * this.random());
    });
  }

  #carry(from: string, to: string, deliver: () => void): void {
    if (this.#cuts.has(`${from} ${to}`) || (this.isStormy && this.chance(0.04))) return;
    const delayMs = this.isStormy ? (this.chance(0.05) ? 3_000 : 100) * this.random() : 0;
    const whenAwake = (name: string, act: () => void) =>
      this.frozen?.name === name ? this.frozen.waiting.push(act) : act();
    whenAwake(from, () => setTimeout(() => whenAwake(to, deliver), delayMs));
  }
}

import type { Status } from '@rollcall/core';
import { instance } from '@rollcall/testing/fixtures';
import type { Registry } from '../src';
import type { World } from './simulated-world';

/** A service that behaves as Eureka's clients do. A quiet one has so long a lease that it renews only when told. */
export class SimulatedClient {
  readonly app: string;
  readonly id: string;
  readonly isQuiet: boolean;
  life: 'running' | 'cancelled' | 'crashed' = 'crashed';
  status: Status = 'UP';
  dirtyAtMs = 0;
  /** Records from before its last cancellation are older than this. */
  firstDirtyAtMs = 0;
  readonly #world: World;
  readonly #nodes: () => Registry[];
  readonly #skewMs: number;
  #node: Registry | undefined;
  #dueAtMs = 0;

  constructor(index: number, world: World, nodes: () => Registry[], skewMs: number) {
    this.app = `APP${index % 3}`;
    this.id = `instance-${index}`;
    this.isQuiet = index % 2 === 1;
    this.#world = world;
    this.#nodes = nodes;
    this.#skewMs = skewMs;
  }

  /** Something happens in its life. */
  act(): void {
    const roll = this.#world.random();
    if (this.#world.chance(0.4)) this.#node = undefined;
    if (this.life !== 'running' || roll < 0.5) {
      this.status = this.life === 'running' && this.status === 'UP' ? 'DOWN' : 'UP';
      this.life = 'running';
      this.#register();
    } else if (roll < 0.85) {
      this.#registry.cancel(this.app, this.id);
      this.life = 'cancelled';
      this.firstDirtyAtMs = this.dirtyAtMs + 1;
    } else {
      this.life = 'crashed';
    }
  }

  tick(): void {
    if (!this.isQuiet && this.#world.clock.monotonicMs() >= this.#dueAtMs) this.renew();
  }

  renew(): void {
    if (this.life !== 'running') return;
    this.#dueAtMs = this.#world.clock.monotonicMs() + 2_000;
    if (this.#registry.renew(this.app, this.id, { dirtyAtMs: this.dirtyAtMs }) === 'register-again') this.#register();
  }

  #register(): void {
    this.dirtyAtMs = Math.max(this.#world.clock.wallMs() + this.#skewMs, this.dirtyAtMs + 1);
    const lease = this.isQuiet
      ? { renewalIntervalSecs: 300, durationSecs: 900 }
      : { renewalIntervalSecs: 2, durationSecs: 6 };
    this.#registry.register(instance(this.app, this.id, { status: this.status, dirtyAtMs: this.dirtyAtMs, lease }));
  }

  get #registry(): Registry {
    const nodes = this.#nodes();
    if (!this.#node || !nodes.includes(this.#node)) this.#node = this.#world.pick(nodes);
    return this.#node;
  }
}

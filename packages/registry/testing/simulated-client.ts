import type { Status } from '@rollcall/core';
import { instance } from '@rollcall/testing/fixtures';
import type { Registry, WriteContext } from '../src';
import type { World } from './simulated-world';

interface Cluster {
  /** Those that answer. */
  nodes(): Registry[];
  frozenNode(): Registry | undefined;
}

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
  readonly #cluster: Cluster;
  readonly #skewMs: number;
  #node: Registry | undefined;
  #dueAtMs = 0;

  constructor(index: number, world: World, cluster: Cluster, skewMs: number) {
    this.app = `APP${index % 3}`;
    this.id = `instance-${index}`;
    this.isQuiet = index % 2 === 1;
    this.#world = world;
    this.#cluster = cluster;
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
      this.#write((node, context) => node.cancel(this.app, this.id, context));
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
    const record = instance(this.app, this.id, { status: this.status, dirtyAtMs: this.dirtyAtMs, lease });
    this.#write((node, context) => node.register(record, context));
  }

  /** It may try a frozen node first, which reads the request when it thaws. */
  #write(send: (node: Registry, context?: WriteContext) => void): void {
    const frozen = this.#cluster.frozenNode();
    if (frozen && this.#world.chance(0.6)) {
      this.#world.frozen!.waiting.push(() => {
        try {
          send(frozen, { pause: frozen.internals.awake.recentPause() });
        } catch (error) {
          if (error.code !== 'TIMEOUT') throw error;
        }
      });
    }
    send(this.#registry);
  }

  get #registry(): Registry {
    const nodes = this.#cluster.nodes();
    if (!this.#node || !nodes.includes(this.#node)) this.#node = this.#world.pick(nodes);
    return this.#node;
  }
}

import { keyOf } from '@rollcall/core/model';
import type { RedisReplicationOptions } from '../src';
import type { World } from './simulated-world';

type Source = NonNullable<RedisReplicationOptions['source']>;
type Entry = { id: string; previousId: string; writer: string; message: string };

const STREAM_LENGTH = 40;

/** What the registry's script does in Redis, with the ways in which Redis loses data. */
export class SimulatedRedis {
  readonly #world: World;
  #data = { records: new Map<string, string>(), orders: {} as Record<string, string>, stream: [] as Entry[] };
  #replica = structuredClone(this.#data);
  #lastId = 0;

  constructor(world: World) {
    this.#world = world;
  }

  empty(): void {
    this.#data = { records: new Map(), orders: {}, stream: [] };
  }

  evictRecords(): void {
    this.#data.records = new Map();
  }

  /** Goes back to the state at the last failover, as when a replica that was behind takes over. */
  failOver(): void {
    [this.#data, this.#replica] = [
      this.#replica,
      { records: new Map(this.#data.records), orders: { ...this.#data.orders }, stream: [...this.#data.stream] },
    ];
  }

  sourceFor(name: string, isAlive: () => boolean): Source {
    const ask = <T>(serve: () => T): Promise<T> =>
      isAlive()
        ? this.#world.exchange(name, 'redis', serve, { mayRepeat: false })
        : Promise.reject(new Error('Killed.'));
    const append = (writer: string, message: string, records: readonly { app: string; id: string; text: string }[]) => {
      const { stream } = this.#data;
      for (const record of records) this.#data.records.set(keyOf(record), record.text);
      const id = String(++this.#lastId);
      stream.push({ id, previousId: stream.at(-1)?.id ?? '', writer, message });
      if (stream.length > STREAM_LENGTH) stream.shift();
      return id;
    };
    const after = (id: string) => {
      const entries = this.#data.stream.filter((entry) => Number(entry.id) > Number(id));
      return entries.length > 0 || this.#data.stream.at(-1)?.id === id ? entries : undefined;
    };
    const pageOf = (keys: string[]) => ask(() => keys.flatMap((key) => this.#data.records.get(key) ?? []));
    const allKeys = () => ask(() => [...this.#data.records.keys()]);
    return {
      address: 'redis://simulated',
      open: () =>
        ask(() => ({
          append: (...args) => ask(() => append(...args)),
          entriesAfter: (id) => ask(() => after(id)),
          countRecords: () => ask(() => this.#data.records.size),
          evictionPolicy: async () => undefined,
          async *records() {
            const keys = await allKeys();
            while (keys.length > 0) yield await pageOf(keys.splice(0, 5));
          },
          orders: () => ask(() => ({ ...this.#data.orders })),
          storeOrders: (texts) => ask(() => void Object.assign(this.#data.orders, texts)),
          removeOrders: (keys) => ask(() => keys.forEach((key) => delete this.#data.orders[key])),
          // Simulated instances send no reports.
          shareReports: async () => undefined,
          newReports: async () => [],
          close: () => undefined,
        })),
    };
  }
}

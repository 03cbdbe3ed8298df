import { isObject } from '@rollcall/core/collections';
import { quote } from '@rollcall/core/errors';
import { pause } from '@rollcall/core/time';
import type { Feed } from '../source';
import type { ConsulApi } from './consul-api';
import { readHealth } from './health';
import type { ConsulOptions } from './options';

const MAX_SERVICES = 10_000;
/** For the services beyond those that are watched. */
const POLL_MS = 700;
const OWN_SERVICE = 'consul';
const RIGHTS = 'its token needs the right to read services and nodes';

/** Follows the names in Consul's catalogue, and the health of each service by a query of its own. */
export class CatalogWatch {
  readonly #following = new Map<string, Promise<void>>();
  readonly #watched = new Set<string>();
  #listed: ReadonlySet<string> = new Set();

  constructor(
    private readonly api: ConsulApi,
    private readonly feed: Feed,
    private readonly options: ConsulOptions,
  ) {}

  async run(): Promise<void> {
    await this.#followQuery('catalog/services', {
      blocks: () => true,
      take: (body) => {
        const names = namesIn(body, this.options.tags);
        if (names.length > MAX_SERVICES) throw new Error(`It lists more than the limit of ${MAX_SERVICES} services.`);
        this.#listed = new Set(names.filter((name) => name !== OWN_SERVICE));
        for (const name of [...this.#listed, ...this.feed.groups()]) this.#follow(name);
        return true;
      },
    });
    await Promise.all(this.#following.values());
  }

  /** Only a service's own answer removes its instances, as the catalogue also shrinks when rights do. */
  #follow(service: string): void {
    if (this.#following.has(service) || this.feed.signal.aborted) return;
    const watched = this.#watched;
    const following = this.#followQuery(`health/service/${encodeURIComponent(service)}`, {
      blocks: () => (watched.size < this.options.maxWatches ? watched.add(service) : watched).has(service),
      take: async (body, isFiltered) => {
        if (!Array.isArray(body)) throw new Error("Its answer is not one of Consul's.");
        if (isFiltered || (body.length === 0 && !(await this.#isTrulyEmpty(service))))
          throw new Error(`It hides instances of ${quote(service)}; ${RIGHTS}.`);
        const sightings = readHealth(body, this.options.tags);
        this.feed.put(service, service, sightings);
        return sightings.length > 0 || this.#listed.has(service);
      },
    });
    this.#following.set(
      service,
      following.then(() => {
        this.#following.delete(service);
        watched.delete(service);
        if (this.#listed.has(service)) this.#follow(service);
      }),
    );
  }

  /** A service that is in the catalogue has an instance, so if its health shows none, its nodes are hidden from us. */
  async #isTrulyEmpty(service: string): Promise<boolean> {
    const { api, feed } = this;
    if (!(await api.mayRead(service, feed.signal))) return false;
    const { body } = await api.query('catalog/services', 0n, feed.signal);
    return isObject(body) && !Object.hasOwn(body, service);
  }

  #followQuery(
    path: string,
    {
      blocks,
      take,
    }: { blocks: () => boolean; take: (body: unknown, isFiltered: boolean) => boolean | Promise<boolean> },
  ): Promise<void> {
    const { api, feed } = this;
    let next = 0n;
    return feed.follow(async (inStep) => {
      const after = next;
      // After a failure the next query does not block, so that the recovery shows at once.
      next = 0n;
      const isBlocking = blocks();
      if (!isBlocking && after > 0n) await pause(POLL_MS, feed.signal);
      const { body, index, isFiltered } = await api.query(path, isBlocking ? after : 0n, feed.signal);
      const goesOn = await take(body, isFiltered);
      next = index;
      inStep();
      return goesOn;
    });
  }
}

/** The catalogue gives the tags of all of a service's instances together. */
function namesIn(catalog: unknown, tags: readonly string[]): string[] {
  if (!isObject(catalog)) throw new Error("Its answer is not one of Consul's.");
  // Consul always lists itself.
  if (Object.keys(catalog).length === 0) throw new Error(`It shows no service, not even its own; ${RIGHTS}.`);
  return Object.entries(catalog).flatMap(([name, own]) =>
    tags.every((tag) => Array.isArray(own) && own.includes(tag)) ? name : [],
  );
}

import type { Clock } from '@rollcall/core';
import type { Filter } from '../request/filter';
import { placesOf } from './places';
import { ResponseStore } from './response-store';
import type { WriteLog } from './write-log';

const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS', 'TRACE'];

/** The response caches of one set of rules. */
export class Caches {
  readonly #shared = new Map<string, ResponseStore>();
  #isUsed = false;

  constructor(
    readonly writes: WriteLog,
    readonly clock: Clock,
  ) {}

  /** The routes that give one name share a store, and its size. */
  storeOf(maxBytes: number, name: string | undefined): ResponseStore {
    this.#isUsed = true;
    const store = (name === undefined ? undefined : this.#shared.get(name)) ?? new ResponseStore(maxBytes, this.writes);
    if (name !== undefined) this.#shared.set(name, store);
    return store;
  }

  /** Notes the writes on every route, as one with no cache may change what another has kept. Ask once they are built. */
  get writeFilter(): Filter | undefined {
    if (!this.#isUsed) return undefined;
    return {
      name: 'outdate-cached',
      type: 'post',
      // Before a route's filters can change the status.
      order: -1100,
      // A write whose answer was lost may well have been made.
      shouldFilter: ({ request, forwarded, response, error, routing }) =>
        forwarded !== undefined &&
        !SAFE_METHODS.includes(request.method) &&
        ((error ?? routing.fault) !== undefined || (response?.status ?? 0) < 400),
      run: async (context) => {
        const { location, 'content-location': content } = context.response?.headers ?? {};
        const places = placesOf(context, [location ?? [], content ?? []].flat().map(String));
        this.writes.add(places);
        await this.writes.share?.(places);
      },
    };
  }
}

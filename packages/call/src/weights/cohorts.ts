import { followedBy, grouped, ListTracker, without } from '@rollcall/core/collections';
import { SHARE_KEY, versionOf, weightOf } from '@rollcall/core/model';
import type { Placement } from '../rule';
import type { Server } from '../server';

/** The servers whose metadata say the same of weight, share and version. */
export interface Cohort {
  readonly weight: number;
  /** Undefined outside a split. */
  readonly share: number | undefined;
  readonly version: string;
  /** What a request asks for to come here. It is the version, unless the rule names another key. */
  readonly label: string;
  /** Lasting names for its lanes, so that a rule's turns go on through changes of the list. */
  readonly lanes: { readonly ordinary: object; readonly asked: object };
  servers: readonly Server[];
}

/** Keeps a list sorted into cohorts. Only the servers that come or go are read, as a list may be long and change often. */
export class Cohorts {
  readonly #byKey = new Map<string, Cohort>();
  readonly #tracker = new ListTracker<Server>();

  constructor(private readonly placement: Placement) {}

  of(servers: readonly Server[]): Cohort[] {
    const { removed, added } = this.#tracker.changesTo(servers);
    for (const [key, gone] of grouped(removed, this.#keyOf)) {
      const cohort = this.#byKey.get(key);
      if (cohort) cohort.servers = without(cohort.servers, gone);
    }
    this.#add(added);
    // The count is off if a server was listed twice, or its metadata were edited in place.
    if ([...this.#byKey.values()].reduce((sum, cohort) => sum + cohort.servers.length, 0) !== servers.length) {
      this.#byKey.clear();
      this.#add(servers);
    }
    for (const [key, cohort] of this.#byKey) if (cohort.servers.length === 0) this.#byKey.delete(key);
    return [...this.#byKey.values()];
  }

  /** A split rewrites `weight`, whatever key the rule names. */
  readonly weightOf = (server: Server): number =>
    weightOf(server, server.metadata[SHARE_KEY] === undefined ? this.placement.weightKey : undefined);

  labelOf({ metadata }: Server): string {
    return metadata[this.placement.versionKey] ?? '';
  }

  readonly #keyOf = (server: Server): string =>
    `${this.weightOf(server)}\n${server.metadata[SHARE_KEY] ?? '-'}\n${versionOf(server)}\n${this.labelOf(server)}`;

  #add(servers: readonly Server[]): void {
    for (const [key, come] of grouped(servers, this.#keyOf)) {
      const cohort = this.#byKey.get(key) ?? this.#cohortFor(come[0]);
      cohort.servers = followedBy(cohort.servers, come);
      this.#byKey.set(key, cohort);
    }
  }

  #cohortFor(server: Server): Cohort {
    return {
      weight: this.weightOf(server),
      share: server.metadata[SHARE_KEY] === undefined ? undefined : weightOf(server, SHARE_KEY),
      version: versionOf(server),
      label: this.labelOf(server),
      lanes: { ordinary: {}, asked: {} },
      servers: [],
    };
  }
}

// How weights and a split arrange a list. A call first draws a group, which under a split is a version and is otherwise
// the whole list. Preferences and health narrow the group, a lane of equal weights is drawn from what is left, and the
// rule chooses within the lane. So a version keeps its share whatever becomes of single instances, while a plain weight
// never takes a call out of its zone or to a sick instance.
import type { Random } from '@rollcall/core';
import { grouped } from '@rollcall/core/collections';
import type { Server } from '../server';
import type { Cohort } from './cohorts';
import { Draw } from './draw';

export interface Lane {
  readonly servers: readonly Server[];
  readonly weight: number;
  readonly name: object | undefined;
}

export interface LayoutOptions {
  /** The list that the cohorts were made of. */
  readonly all: readonly Server[];
  readonly weightOf: (server: Server) => number;
  /** The rule must see all the servers at once, as a hash must. */
  readonly goesByRequest: boolean;
  /** It is for the requests that ask for one version. */
  readonly isAsked: boolean;
}

/** Servers that stand in for each other. */
export class Group {
  readonly servers: readonly Server[];
  readonly isAsked: boolean;
  /** The name of its only lane. Undefined for the whole list, whose turns a rule keeps anyway. */
  readonly laneName: object | undefined;
  readonly #laneNames: Map<number, object>;
  readonly #options: LayoutOptions;
  readonly #lanes = new WeakMap<readonly Server[], Draw<Lane>>();

  constructor(
    private readonly cohorts: readonly Cohort[],
    options: LayoutOptions,
  ) {
    const { all, isAsked } = (this.#options = options);
    const isAll = cohorts.reduce((sum, { servers }) => sum + servers.length, 0) === all.length;
    this.servers = isAll ? all : serversOf(cohorts);
    this.isAsked = isAsked;
    this.#laneNames = new Map(cohorts.map(({ weight, lanes }) => [weight, isAsked ? lanes.asked : lanes.ordinary]));
    this.laneName = isAll && !isAsked ? undefined : [...this.#laneNames.values()][0];
  }

  get hasUnequalWeights(): boolean {
    return this.#laneNames.size > 1;
  }

  /** Draws from some of its servers. Undefined if they are all one lane. */
  laneAmong(servers: readonly Server[], random: Random): Lane | undefined {
    if (!this.hasUnequalWeights || this.#options.goesByRequest) return undefined;
    let draw = this.#lanes.get(servers);
    if (!draw) {
      draw = new Draw(this.#lanesAmong(servers), (lane) => lane.weight * lane.servers.length);
      this.#lanes.set(servers, draw);
    }
    return draw.next(random);
  }

  #lanesAmong(servers: readonly Server[]): Lane[] {
    // While all are in use, the cohorts spare us reading each server's weight again.
    const byWeight: (readonly [number, readonly Server[]])[] =
      servers === this.servers
        ? Array.from(
            grouped(this.cohorts, ({ weight }) => weight),
            ([weight, own]) => [weight, serversOf(own)],
          )
        : [...grouped(servers, this.#options.weightOf)];
    return byWeight.map(([weight, own]) => ({
      servers: own,
      weight,
      name: this.#laneNames.get(weight),
    }));
  }
}

export interface Share {
  readonly group: Group;
  readonly size: number;
}

export class Layout {
  /** Those that get the calls: the servers with a weight, or else those that stand by, or else any. */
  readonly front: Group;
  /** Those that get them when none in front works. */
  readonly reserve: Group | undefined;
  /** Those that get none, as their own weight is 0. */
  readonly guests: readonly Server[];
  /** The front by version, under a split between several. Otherwise it is empty. */
  readonly shares: readonly Share[];
  readonly draw: Draw<Share>;

  constructor(cohorts: readonly Cohort[], options: LayoutOptions) {
    const weighted = cohorts.filter(({ weight }) => weight > 0);
    const isGuest = ({ weight, share }: Cohort): boolean => weight === 0 && share === undefined && !options.isAsked;
    const standby = cohorts.filter((cohort) => cohort.weight === 0 && !isGuest(cohort));
    const front = [weighted, standby].find((some) => some.length > 0);
    this.front = new Group(front ?? cohorts, options);
    this.reserve = front === weighted && standby.length > 0 ? new Group(standby, options) : undefined;
    this.guests = front ? cohorts.filter(isGuest).flatMap(({ servers }) => servers) : [];
    this.shares = options.goesByRequest ? [] : sharesOf(weighted, options);
    this.draw = drawOf(this.shares);
  }
}

function serversOf(cohorts: readonly Cohort[]): Server[] {
  // `flatMap` copies item by item, which is far slower.
  return ([] as Server[]).concat(...cohorts.map(({ servers }) => servers));
}

export function drawOf(shares: readonly Share[]): Draw<Share> {
  return new Draw(shares, ({ size }) => size);
}

function sharesOf(weighted: readonly Cohort[], options: LayoutOptions): Share[] {
  if (!weighted.some(({ share }) => share !== undefined)) return [];
  const versions = [...grouped(weighted, ({ version }) => version).values()];
  if (versions.length < 2) return [];
  // The percentage still holds where a filter hides some of a version's weights. While a split changes, it may be missing.
  const isStated = versions.every((own) => own.every(({ share }) => share && share === own[0].share));
  return versions.map((own) => ({
    group: new Group(own, options),
    size: isStated ? (own[0].share ?? 0) : own.reduce((sum, { weight, servers }) => sum + weight * servers.length, 0),
  }));
}

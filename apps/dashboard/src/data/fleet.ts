import type { InstanceKey, Status } from '@rollcall/core';
import { byName } from '../format';
import { type Member, toMember, type WireInstance } from './member';
import { matcherOf } from './search';

/** Worst first. */
export const STATUS_ORDER: readonly Status[] = ['DOWN', 'UNKNOWN', 'STARTING', 'OUT_OF_SERVICE', 'UP'];
const HEALTH_ORDER = ['down', 'degraded', 'changing', 'healthy'] as const;

export interface App {
  readonly name: string;
  /** `down`: none is up. `degraded`: some have failed. `changing`: some are starting or drained. */
  readonly health: (typeof HEALTH_ORDER)[number];
  /** Worst first. */
  readonly members: readonly Member[];
  readonly counts: Readonly<Record<Status, number>>;
  readonly zones: readonly { name: string; up: number; total: number }[];
}

export interface Snapshot {
  applications: { application: { instance: WireInstance[] }[] };
}

/** The registry as the watch stream tells it. Only an app that has changed is summed up again. */
export class Fleet {
  readonly #members = new Map<string, Map<string, Member>>();
  readonly #summaries = new Map<string, App>();
  #apps: readonly App[] | undefined;

  replace({ applications }: Snapshot): void {
    this.#members.clear();
    this.#summaries.clear();
    this.#apps = undefined;
    for (const { instance } of applications.application) for (const record of instance) this.apply(record);
  }

  apply(record: WireInstance): void {
    const member = toMember(record);
    const members = this.#members.get(member.app) ?? new Map<string, Member>();
    if (record.actionType === 'DELETED') members.delete(member.id);
    else members.set(member.id, member);
    if (members.size > 0) this.#members.set(member.app, members);
    else this.#members.delete(member.app);
    this.#summaries.delete(member.app);
    this.#apps = undefined;
  }

  member({ app, id }: InstanceKey): Member | undefined {
    return this.#members.get(app)?.get(id);
  }

  /** Unhealthy ones first. It is the same list until something changes. */
  apps(): readonly App[] {
    return (this.#apps ??= Array.from(this.#members, ([name, members]) => {
      const app = this.#summaries.get(name) ?? summarize(name, [...members.values()]);
      this.#summaries.set(name, app);
      return app;
    }).sort((a, b) => HEALTH_ORDER.indexOf(a.health) - HEALTH_ORDER.indexOf(b.health) || byName(a.name, b.name)));
  }
}

export interface Found {
  app: App;
  members: readonly Member[];
}

export function search(apps: readonly App[], query: string): Found[] {
  const isMatch = matcherOf(query);
  return apps
    .map((app) => ({ app, members: app.members.filter(({ searchText }) => isMatch(searchText)) }))
    .filter(({ members }) => members.length > 0);
}

function summarize(name: string, members: Member[]): App {
  const counts = { UP: 0, DOWN: 0, UNKNOWN: 0, STARTING: 0, OUT_OF_SERVICE: 0 };
  const zones = new Map<string, { name: string; up: number; total: number }>();
  for (const { status, zone: zoneName } of members) {
    counts[status]++;
    if (zoneName === undefined) continue;
    const zone = zones.get(zoneName) ?? { name: zoneName, up: 0, total: 0 };
    zones.set(zoneName, zone);
    zone.total++;
    if (status === 'UP') zone.up++;
  }
  const hasFailures = counts.DOWN + counts.UNKNOWN > 0;
  return {
    name,
    health: counts.UP === 0 ? 'down' : hasFailures ? 'degraded' : counts.UP < members.length ? 'changing' : 'healthy',
    members: members.sort(
      (a, b) => STATUS_ORDER.indexOf(a.status) - STATUS_ORDER.indexOf(b.status) || byName(a.id, b.id),
    ),
    counts,
    zones: [...zones.values()].sort((a, b) => a.up / a.total - b.up / b.total || byName(a.name, b.name)),
  };
}

import type { Change } from '@rollcall/core';
import type { Registry } from '../leases/registry';
import { type AppFigures, isGateway } from './roll';
import type { Edge, Problem, ServiceOverview } from './types';

const MISSED_MS = 5 * 60_000;
/** Nobody is left to report that calls fail, so only this says that the fleet cannot be reached. */
const GATEWAY_MISSED_MS = 24 * 3_600_000;
const MAX_ABSENCES = 1_000;
const CAUSES = {
  evicted: 'Its last instance stopped sending heartbeats without signing off, as after a crash.',
  cancelled: 'Its last instance signed off.',
  lost: 'It did not come back after the registry restarted.',
};

export const ABSENCE_REASONS = Object.keys(CAUSES) as (keyof typeof CAUSES)[];

/** An app that is gone, or a gateway that would be missed. */
export interface Remembered {
  app: string;
  isGateway: boolean;
  /** Absent while it is there. */
  gone?: { how: keyof typeof CAUSES; sinceMs: number };
  /** Whom it called when it was last heard. */
  callees: string[];
}

type Absence = Pick<Remembered, 'isGateway'> & NonNullable<Remembered['gone']>;

/** Remembers the apps that have gone or fallen silent, which would otherwise just drop out of the picture. */
export class Absences {
  readonly #gone = new Map<string, Absence>();
  readonly #callees = new Map<string, string[]>();
  #gateways: string[] = [];

  constructor(private readonly registry: Registry) {}

  note({ type, instance }: Change, wallMs: number): void {
    if (type !== 'evicted' && type !== 'cancelled') return;
    const absence = { how: type, sinceMs: wallMs, isGateway: isGateway(instance) };
    if (type === 'cancelled' && !absence.isGateway) this.#gone.delete(instance.app);
    else if (this.#gone.size < MAX_ABSENCES) this.#gone.set(instance.app, absence);
  }

  /** What the next run of the registry needs, to go on from here. */
  remembered(): Remembered[] {
    return Array.from(new Set([...this.#gateways, ...this.#gone.keys()]), (app) => {
      const absence = this.#gone.get(app);
      const gone = absence && { how: absence.how, sinceMs: absence.sinceMs };
      return { app, isGateway: absence?.isGateway ?? true, gone, callees: this.#callees.get(app) ?? [] };
    });
  }

  restore(remembered: readonly Remembered[], wallMs: number): void {
    for (const { app, isGateway, gone = { how: 'lost' as const, sinceMs: wallMs }, callees } of remembered) {
      this.#gone.set(app, { isGateway, ...gone });
      this.#callees.set(app, callees);
    }
  }

  /** The apps that are gone, and the calls of those that are gone or not heard. */
  review(apps: readonly AppFigures[], wallMs: number) {
    const { internals, recoveryRemainingMs } = this.registry;
    const hasGateway = apps.some(({ kind, up }) => kind === 'gateway' && up > 0);
    const problems: Problem[] = [];
    const gateways: ServiceOverview[] = [];
    for (const [app, { how, sinceMs, isGateway }] of this.#gone) {
      const isOnlyWay = isGateway && !hasGateway;
      const kind = isOnlyWay && how !== 'cancelled' ? 'gateway' : 'gone';
      const isOver = wallMs - sinceMs > (kind === 'gateway' ? GATEWAY_MISSED_MS : MISSED_MS);
      if (isOver || !(how === 'evicted' || isOnlyWay) || internals.replica.leasesByApp().has(app)) {
        this.#gone.delete(app);
        continue;
      }
      if (isGateway) gateways.push({ name: app, kind: 'gateway', instances: 0, up: 0, reporting: 0 });
      if (how === 'lost' && internals.reports.wasAway && recoveryRemainingMs > 0) continue;
      const cause = `${CAUSES[how]}${isOnlyWay ? ' No other gateway is up.' : ''}`;
      problems.push({ kind, tone: 'bad', subject: app, text: 'is gone', cause, app, affects: [] });
    }
    this.#gateways = apps.flatMap(({ name, kind }) => (kind === 'gateway' ? name : []));
    return { problems, gateways, staleEdges: this.#staleEdges(apps) };
  }

  #staleEdges(apps: readonly AppFigures[]): Edge[] {
    const heard = new Set<string>();
    for (const { name, reporting, calls } of apps) {
      if (reporting === 0) continue;
      heard.add(name);
      this.#callees.set(
        name,
        calls.map((report) => report.name),
      );
    }
    const traffic = { perSecond: 0, calls: 0, outcomes: {}, isPartial: true };
    return [...this.#callees].flatMap(([from, callees]) => {
      const isForgotten = !this.#gone.has(from) && !this.registry.internals.replica.leasesByApp().has(from);
      if (isForgotten) this.#callees.delete(from);
      return isForgotten || heard.has(from)
        ? []
        : callees.map((to): Edge => ({ from, to, traffic, retries: 0, isStale: true }));
    });
  }
}

import type { Change } from '@rollcall/core';
import type { RegistryReads } from '../leases/catalog';
import { type AppFigures, isGateway } from './roll';
import type { Edge, Problem, ServiceOverview } from './types';

const MISSED_MS = 5 * 60_000;
/** Nobody is left to report that calls fail, so only this says that the fleet cannot be reached. */
const GATEWAY_MISSED_MS = 24 * 3_600_000;
const MAX_ABSENCES = 1_000;
const CRASHED = 'Its last instance stopped sending heartbeats without signing off, as after a crash.';
const NO_WAY_IN = 'No other gateway is up.';

interface Absence {
  sinceMs: number;
  isGateway: boolean;
  wasEvicted: boolean;
}

/** Remembers the apps that have gone or fallen silent, which would otherwise just drop out of the picture. */
export class Absences {
  readonly #gone = new Map<string, Absence>();
  /** Whom each app called when it was last heard. */
  readonly #callees = new Map<string, string[]>();

  constructor(private readonly read: RegistryReads) {}

  note({ type, instance }: Change, wallMs: number): void {
    const absence = { sinceMs: wallMs, isGateway: isGateway(instance), wasEvicted: type === 'evicted' };
    const isMissed = absence.wasEvicted || (absence.isGateway && type === 'cancelled');
    if (isMissed && this.#gone.size < MAX_ABSENCES) this.#gone.set(instance.app, absence);
    else if (type === 'cancelled') this.#gone.delete(instance.app);
  }

  /** For a problem that was open when the registry last ran. */
  restore({
    kind,
    subject: app,
    cause = '',
    atMs: sinceMs,
  }: {
    kind?: string;
    subject: string;
    cause?: string;
    atMs: number;
  }): void {
    if (kind === 'gone' || kind === 'gateway')
      this.#gone.set(app, { sinceMs, isGateway: cause.includes(NO_WAY_IN), wasEvicted: cause.includes(CRASHED) });
  }

  /** The apps that are gone, and the calls of those that are gone or not heard. */
  review(apps: readonly AppFigures[], wallMs: number) {
    const hasGateway = apps.some(({ kind, up }) => kind === 'gateway' && up > 0);
    const problems: Problem[] = [];
    const gateways: ServiceOverview[] = [];
    for (const [app, { sinceMs, isGateway, wasEvicted }] of this.#gone) {
      const isOnlyWay = isGateway && !hasGateway;
      const kind = isOnlyWay && wasEvicted ? 'gateway' : 'gone';
      const isOver = wallMs - sinceMs > (kind === 'gateway' ? GATEWAY_MISSED_MS : MISSED_MS);
      if (isOver || !(wasEvicted || isOnlyWay) || this.read.application(app)) {
        this.#gone.delete(app);
        continue;
      }
      const cause = `${wasEvicted ? CRASHED : 'Its last instance signed off.'}${isOnlyWay ? ` ${NO_WAY_IN}` : ''}`;
      problems.push({ kind, tone: 'bad', subject: app, text: 'is gone', cause, app, affects: [] });
      if (isGateway) gateways.push({ name: app, kind: 'gateway', instances: 0, up: 0, reporting: 0 });
    }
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
      const isForgotten = !this.#gone.has(from) && !this.read.application(from);
      if (isForgotten) this.#callees.delete(from);
      return isForgotten || heard.has(from)
        ? []
        : callees.map((to): Edge => ({ from, to, traffic, retries: 0, isStale: true }));
    });
  }
}

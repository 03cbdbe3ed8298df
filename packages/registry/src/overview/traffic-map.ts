import { grouped } from '@rollcall/core/collections';
import { keyOf } from '@rollcall/core/model';
import { sumTraffic, type TrafficReport } from '@rollcall/core/traffic';
import type { RegistryReads } from '../leases/catalog';
import { partsOfTraffic, trafficFrom } from './figures';
import type { AppFigures, Roll } from './roll';
import type { Edge, InstanceTrouble, Overview, RouteOverview, ServiceOverview } from './types';
import { VersionTraffic } from './versions';

const MAX_EDGES = 2_000;
const MAX_ROUTES = 2_000;
const MAX_TROUBLES = 1_000;
const MAX_COMPLAINTS = 20;

export interface TrafficMap extends Pick<Overview, 'arriving' | 'services' | 'edges' | 'routes' | 'troubles'> {
  /** The calls that each service gets, with their latencies by bucket. */
  received: Map<string, TrafficReport>;
  /** The services whose callers get replies. */
  answering: Set<string>;
  versions: VersionTraffic;
}

/** Who calls whom, and how that goes. */
export function mapTraffic(roll: Roll, read: RegistryReads, wallMs: number): TrafficMap {
  const calls = roll.apps.flatMap((caller) => caller.calls.map((report) => ({ caller, report })));
  const callsTo = grouped(calls, ({ report }) => report.name);
  const versions = new VersionTraffic(roll);
  const received = new Map<string, TrafficReport>();

  const trafficTo = (name: string, own?: AppFigures): ServiceOverview['traffic'] => {
    const callers = callsTo.get(name) ?? [];
    const served = own?.served;
    if (!served && callers.length === 0) return undefined;
    const called = sum(callers.map(({ report }) => report));
    const isOwnWhole = served !== undefined && !isPartial(own);
    const isCallersWhole = callers.length > 0 && !callers.some(({ caller }) => isPartial(caller));
    const parts = served ? partsOfTraffic(served, called) : [called];
    const whole = sum(parts);
    received.set(name, whole);
    return trafficFrom(whole, !isOwnWhole && (!isCallersWhole || parts[0] === served));
  };
  const gateways = roll.apps.filter(({ kind }) => kind === 'gateway');
  const arrivals = gateways.flatMap(({ served }) => served ?? []);
  const shown = mostTelling(calls);
  const registered = new Set(roll.apps.map(({ name }) => name));
  const strangers = new Set(shown.map(({ report }) => report.name).filter((name) => !registered.has(name)));
  const answering = new Set(
    calls.flatMap(({ report }) =>
      report.outcomes.some(([outcome]) => /xx$|^succeeded$/.test(outcome)) ? report.name : [],
    ),
  );
  return {
    arriving: arrivals.length > 0 ? trafficFrom(sum(arrivals), gateways.some(isPartial)) : undefined,
    services: [
      ...roll.apps.map((app): ServiceOverview => {
        const { name, kind, instances, up, reporting } = app;
        const traffic = trafficTo(name, app);
        return { name, kind, instances, up, reporting, traffic, versions: versions.overviewOf(app, traffic) };
      }),
      ...[...strangers].map((name): ServiceOverview => {
        return { name, kind: 'unregistered', instances: 0, up: 0, reporting: 0, traffic: trafficTo(name) };
      }),
    ],
    edges: shown.map(({ caller, report }): Edge => {
      const { name: to, retries, limit, ignoresWeights } = report;
      const traffic = trafficFrom(report, isPartial(caller));
      return { from: caller.name, to, traffic, retries, limit: limit || undefined, ignoresWeights };
    }),
    routes: gateways.flatMap(routesOf).slice(0, MAX_ROUTES),
    troubles: troublesOf(roll, answering, read, wallMs),
    received,
    answering,
    versions,
  };
}

/** Beyond the limit, the calls that fail are kept, and then the busiest. */
function mostTelling<Call extends { report: TrafficReport }>(calls: Call[]): Call[] {
  if (calls.length <= MAX_EDGES) return calls;
  const weightOf = ({ report }: Call): number => report.perSecond + (report.calmMs === undefined ? 0 : 1e9);
  return calls.toSorted((a, b) => weightOf(b) - weightOf(a)).slice(0, MAX_EDGES);
}

function isPartial(app: AppFigures | undefined): boolean {
  return app !== undefined && app.reporting < app.up;
}

function routesOf(gateway: AppFigures): RouteOverview[] {
  return gateway.routes.map((report) => {
    const { name: id, matches = '', target = '' } = report;
    return { gateway: gateway.name, id, matches, target, traffic: trafficFrom(report, isPartial(gateway)) };
  });
}

function troublesOf(roll: Roll, answering: ReadonlySet<string>, read: RegistryReads, wallMs: number) {
  const troubles = new Map<string, InstanceTrouble>();
  const about = (app: string, id: string): InstanceTrouble | undefined => {
    // One that has left or is drained is no longer anyone's trouble. A fixed address is in no registry.
    if (read.application(app) && read.instance(app, id)?.status !== 'UP') return undefined;
    const key = keyOf({ app, id });
    if (!troubles.has(key) && troubles.size < MAX_TROUBLES)
      troubles.set(key, { app, id, failures: 0, isSilent: false, isClosed: false, complaints: [] });
    return troubles.get(key);
  };
  for (const { by, app, trouble } of roll.complaints) {
    const complaints = about(app, trouble.id)?.complaints;
    if (complaints && complaints.length < MAX_COMPLAINTS)
      complaints.push({ by: { app: by.app, id: by.id }, reason: trouble.reason, sinceMs: wallMs - trouble.forMs });
  }
  for (const { instance, why } of roll.unheard) {
    const isSilent = why === 'silent';
    // Where calls get through, the callers are believed, as it may be only the registry that cannot connect.
    const isClosed = why === 'refused' && !answering.has(instance.app);
    const own = isSilent || isClosed ? about(instance.app, instance.id) : undefined;
    if (own) Object.assign(own, { isSilent, isClosed });
  }
  for (const { name, failures } of roll.apps.flatMap(({ calls }) => calls)) {
    for (const [culprit, count] of failures) {
      const trouble = about(name, culprit);
      if (trouble) trouble.failures += count;
    }
  }
  return [...troubles.values()];
}

function sum(parts: readonly Partial<TrafficReport>[]): TrafficReport {
  return sumTraffic('RollcallCalls', '', parts);
}

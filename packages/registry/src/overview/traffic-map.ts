import type { Application } from '@rollcall/core';
import { grouped } from '@rollcall/core/collections';
import { keyOf } from '@rollcall/core/model';
import { combineTraffic, sumTraffic, type TrafficReport } from '@rollcall/core/traffic';
import { type InstanceReport, isGateway } from '../circuits/instance-streams';
import type { RegistryReads } from '../leases/catalog';
import { partsOfTraffic, trafficFrom, trafficOfCommand } from './figures';
import type { Edge, InstanceTrouble, Overview, RouteOverview, ServiceOverview } from './types';

const MAX_EDGES = 2_000;
const MAX_ROUTES = 2_000;
const MAX_TROUBLES = 1_000;

export type TrafficMap = Pick<Overview, 'arriving' | 'services' | 'edges' | 'routes' | 'troubles'>;

/** An instance's reports, in which each service that it calls has the name of its app. */
type Reporter = InstanceReport & { reports: TrafficReport[] };

/** Who calls whom, and how that goes, from what the instances' streams say. */
export function mapTraffic(read: RegistryReads, streams: readonly InstanceReport[], wallMs: number): TrafficMap {
  const reporters = streams.map((heard) => ({ ...heard, reports: reportsOf(heard, read) }));
  const byApp = grouped(reporters, ({ app }) => app);
  const sides = read.applications().applications.map((app) => sideOf(app, byApp.get(app.name) ?? []));
  const calls = sides
    .flatMap((side) => side.of('RollcallCalls').map((report) => ({ side, report })))
    .slice(0, MAX_EDGES);
  const callsTo = grouped(calls, ({ report }) => report.name);

  const trafficTo = (name: string, own?: Side): ServiceOverview['traffic'] => {
    const callers = callsTo.get(name) ?? [];
    const [served] = own?.of('RollcallServed') ?? [];
    if (!served && callers.length === 0) return undefined;
    const called = sum(callers.map(({ report }) => report));
    const isOwnWhole = served !== undefined && !own?.isPartial;
    const isCallersWhole = callers.length > 0 && !callers.some(({ side }) => side.isPartial);
    const parts = served ? partsOfTraffic(served, called) : [called];
    return trafficFrom(sum(parts), !isOwnWhole && (!isCallersWhole || parts[0] === served));
  };
  const gateways = sides.filter(({ kind }) => kind === 'gateway');
  const arrivals = gateways.flatMap((side) => side.of('RollcallServed'));
  const strangers = [...callsTo.keys()].filter((name) => !read.application(name));
  return {
    arriving:
      arrivals.length > 0
        ? trafficFrom(
            sum(arrivals),
            gateways.some(({ isPartial }) => isPartial),
          )
        : undefined,
    services: [
      ...sides.map((side): ServiceOverview => {
        const { name, kind, instances, up, reporting } = side;
        return { name, kind, instances, up, reporting, traffic: trafficTo(name, side) };
      }),
      ...strangers.map((name): ServiceOverview => {
        return { name, kind: 'unregistered', instances: 0, up: 0, reporting: 0, traffic: trafficTo(name) };
      }),
    ],
    edges: calls.map(({ side, report }): Edge => {
      const { name: to, retries, limit } = report;
      return { from: side.name, to, traffic: trafficFrom(report, side.isPartial), retries, limit: limit || undefined };
    }),
    routes: gateways.flatMap(routesOf).slice(0, MAX_ROUTES),
    troubles: troublesOf(reporters, read, wallMs),
  };
}

type Side = ReturnType<typeof sideOf>;

/** What the instances of one app say together. */
function sideOf(application: Application, reporters: readonly Reporter[]) {
  const { name, instances } = application;
  const reports = combineTraffic(reporters.flatMap((reporter) => reporter.reports));
  const up = instances.filter(({ status }) => status === 'UP').length;
  const reporting = reporters.filter((reporter) => reporter.reports.length > 0).length;
  return {
    name,
    kind: isGateway(application) ? ('gateway' as const) : ('app' as const),
    instances: instances.length,
    up,
    reporting,
    isPartial: reporting < up,
    of: (wanted: TrafficReport['type']) => reports.filter(({ type }) => type === wanted),
  };
}

function routesOf(side: Side): RouteOverview[] {
  return side.of('RollcallRoute').map((report) => {
    const { name: id, matches = '', target = '' } = report;
    return { gateway: side.name, id, matches, target, traffic: trafficFrom(report, side.isPartial) };
  });
}

/** Undefined for a name that is neither an app nor a VIP. */
function appNamed(name: unknown, read: RegistryReads): string | undefined {
  if (typeof name !== 'string') return undefined;
  return read.application(name)?.name ?? read.appsKnownAs(name)[0];
}

/** Feign names a command's group after the service, and Zuul the command itself. */
export function appCalledBy(command: { name: string; group?: unknown }, read: RegistryReads): string | undefined {
  return appNamed(command.group, read) ?? appNamed(command.name, read);
}

function reportsOf({ traffic, messages }: InstanceReport, read: RegistryReads): TrafficReport[] {
  if (traffic.length > 0) {
    const nameOf = (name: string): string => appNamed(name, read) ?? (/[.:]/.test(name) ? name : name.toUpperCase());
    return traffic.map((report) =>
      report.type === 'RollcallCalls' ? { ...report, name: nameOf(report.name) } : report,
    );
  }
  return messages.flatMap((message) => {
    const app = message.type === 'HystrixCommand' && appCalledBy(message, read);
    return app ? sumTraffic('RollcallCalls', app, [trafficOfCommand(message)]) : [];
  });
}

function troublesOf(reporters: readonly Reporter[], read: RegistryReads, wallMs: number): InstanceTrouble[] {
  const troubles = new Map<string, InstanceTrouble>();
  const about = (app: string, id: string): InstanceTrouble | undefined => {
    // One that has left or is drained is no longer anyone's trouble. A fixed address is in no registry.
    if (read.application(app) && read.instance(app, id)?.status !== 'UP') return undefined;
    const key = keyOf({ app, id });
    if (!troubles.has(key) && troubles.size < MAX_TROUBLES)
      troubles.set(key, { app, id, failures: 0, isSilent: false, isClosed: false, complaints: [] });
    return troubles.get(key);
  };
  // Where calls get through, the callers are believed, as it may be only the registry that cannot connect.
  const answering = new Set(
    reporters.flatMap(({ reports }) =>
      reports.flatMap(({ name, outcomes }) =>
        outcomes.some(([outcome]) => /xx$|^succeeded$/.test(outcome)) ? name : [],
      ),
    ),
  );
  for (const { app, id, isSilent, isRefused, reports } of reporters) {
    const isClosed = isRefused && !answering.has(app);
    const own = isSilent || isClosed ? about(app, id) : undefined;
    if (own) Object.assign(own, { isSilent, isClosed });
    for (const report of reports.filter(({ type }) => type === 'RollcallCalls')) {
      for (const [culprit, count] of report.failures) {
        const trouble = about(report.name, culprit);
        if (trouble) trouble.failures += count;
      }
      for (const { id: culprit, reason, forMs } of report.troubles)
        about(report.name, culprit)?.complaints.push({ by: { app, id }, reason, sinceMs: wallMs - forMs });
    }
  }
  return [...troubles.values()];
}

function sum(parts: readonly Partial<TrafficReport>[]): TrafficReport {
  return sumTraffic('RollcallCalls', '', parts);
}

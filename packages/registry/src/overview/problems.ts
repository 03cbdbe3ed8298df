import type { Application, InstanceKey } from '@rollcall/core';
import { FAILING_KEY } from '@rollcall/core/model';
import type { CircuitSummary } from '../circuits/sum';
import type { RegistryReads } from '../leases/catalog';
import type { LinkStatus } from '../leases/link-status';
import { appCalledBy, type TrafficMap } from './traffic-map';
import { TrafficProblems } from './traffic-problems';
import type { Problem } from './types';
import { count, listed, percent } from './words';

const FAILING_CIRCUIT_PERCENT = 10;
const LINK_NAMES: Partial<Record<LinkStatus['kind'], string>> = { redis: 'Redis', region: 'The region' };

export interface Evidence {
  read: RegistryReads;
  map: TrafficMap;
  circuits: readonly CircuitSummary[];
  /** Apps that have lately had an instance evicted. */
  evicted: readonly string[];
  /** Those whose heartbeat is overdue. */
  silent: readonly InstanceKey[];
  /** Whether self-preservation keeps them. */
  isHolding: boolean;
  links: readonly LinkStatus[];
}

/** What is broken right now: the worst first, and among those a cause before its effects. */
export function problemsOf({ read, map, circuits, evicted, silent, isHolding, links }: Evidence): Problem[] {
  const traffic = new TrafficProblems(map);
  const ofFleet = [
    ...[...new Set(evicted)].filter((name) => !read.application(name)).map(gone),
    ...read.applications().applications.flatMap(instancesDown),
  ].map((problem) => ({ ...problem, affects: traffic.affectedBy(problem.subject) }));
  // That calls fail is no news of a service with no instance.
  const absent = new Set(ofFleet.filter(({ tone }) => tone === 'bad').map(({ app }) => app));
  const ofTraffic = map.services.flatMap((service) => (absent.has(service.name) ? [] : traffic.of(service)));
  const named = new Set([...absent, ...ofTraffic.map(({ app }) => app)]);
  const isNamed = (late: InstanceKey): boolean =>
    map.troubles.some(
      ({ app, id, isSilent, isClosed, complaints }) =>
        app === late.app && id === late.id && (isSilent || isClosed || complaints.length > 0),
    );
  const rank = ({ tone, app = '' }: Problem): number =>
    2 * Number(tone === 'warn') + Number(traffic.failingCallsOf(app).length > 0);
  return [
    ...ofFleet,
    ...ofTraffic,
    ...circuits.flatMap((circuit) => ofCircuit(circuit, appCalledBy(circuit, read), named)),
    ...lateHeartbeats(isHolding ? silent : silent.filter((late) => !isNamed(late)), isHolding),
    ...links.filter(({ state }) => state === 'down').map(linkDown),
  ].sort((a, b) => rank(a) - rank(b));
}

function gone(app: string): Problem {
  const cause = 'Its last instance stopped sending heartbeats without signing off, as after a crash.';
  return { kind: 'gone', tone: 'bad', subject: app, text: 'is gone', cause, app, affects: [] };
}

function instancesDown({ name: app, instances }: Application): Problem[] {
  const up = instances.filter(({ status }) => status === 'UP').length;
  const failed = instances.filter(({ status }) => status === 'DOWN' || status === 'UNKNOWN');
  if (up > 0 && failed.length === 0) return [];
  const indicators = failed.flatMap(({ metadata }) => metadata[FAILING_KEY]?.split(', ') ?? []);
  const blamed = failed.length > 0 ? failed : instances;
  const statuses = listed(blamed.map(({ status }) => status.toLowerCase().replaceAll('_', ' ')));
  const which = `${listed(blamed.map(({ id }) => id))} ${blamed.length === 1 ? 'is' : 'are'} ${statuses}`;
  const checks =
    new Set(indicators).size === 1 ? `check ${listed(indicators)} fails` : `checks ${listed(indicators)} fail`;
  return [
    {
      kind: 'down',
      tone: up === 0 ? 'bad' : 'warn',
      subject: app,
      text:
        up === 0 ? 'has no instance up' : `has ${up.toLocaleString('en')} of ${count(instances.length, 'instance')} up`,
      cause: indicators.length > 0 ? `${which}, as the health ${checks}.` : `${which}.`,
      app,
      id: blamed.length === 1 ? blamed[0]?.id : undefined,
      affects: [],
    },
  ];
}

/** `named` are the services that have a problem of their own, which a failing circuit would only repeat. */
function ofCircuit(circuit: CircuitSummary, app: string | undefined, named: ReadonlySet<unknown>): Problem[] {
  const { name: subject, openHosts, hosts, errorPercent, apps: affects } = circuit;
  const shared = { kind: 'circuit' as const, subject, app, affects };
  if (openHosts > 0) {
    const cause = 'Too many of its calls have failed, so they are refused until a trial call succeeds.';
    return [
      {
        ...shared,
        tone: 'bad',
        text: `has its circuit open on ${openHosts} of ${count(hosts, 'instance')} of ${listed(affects)}`,
        cause,
      },
    ];
  }
  if (errorPercent < FAILING_CIRCUIT_PERCENT || (app !== undefined && named.has(app))) return [];
  return [{ ...shared, tone: 'warn', text: `fails ${percent(errorPercent, 100)} of its calls` }];
}

function lateHeartbeats(silent: readonly InstanceKey[], isHolding: boolean): Problem[] {
  const [first] = silent;
  if (!first) return [];
  const isOne = silent.length === 1;
  return [
    {
      kind: 'heartbeats',
      tone: isHolding ? 'bad' : 'warn',
      subject: count(silent.length, 'instance'),
      text: `${isOne ? 'is' : 'are'} late with a heartbeat${isHolding ? ', and none is being dropped' : ''}`,
      cause: `Nothing has come from ${listed(silent.map(({ id }) => id))}.`,
      app: !isHolding && silent.every(({ app }) => app === first.app) ? first.app : undefined,
      id: isOne ? first.id : undefined,
      affects: [],
    },
  ];
}

function linkDown({ kind, address, lastError, queued }: LinkStatus): Problem {
  const waiting = queued > 0 ? ` Changes to ${count(queued, 'instance')} wait to be sent.` : '';
  const cause = lastError && `The last try failed: ${lastError.message.replace(/\.?$/, '.')}${waiting}`;
  const subject = `${LINK_NAMES[kind] ?? 'The peer'} ${address}`;
  return { kind: 'link', tone: 'warn', subject, text: 'cannot be reached', cause, affects: [] };
}

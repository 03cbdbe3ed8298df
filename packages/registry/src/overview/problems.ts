import type { Application, InstanceKey } from '@rollcall/core';
import { FAILING_KEY, keyOf } from '@rollcall/core/model';
import { appCalledBy } from '../circuits/hystrix-report';
import type { CircuitSummary } from '../circuits/sum';
import type { RegistryReads } from '../leases/catalog';
import type { LinkStatus } from '../leases/link-status';
import type { Roll } from './roll';
import type { TrafficMap } from './traffic-map';
import { TrafficProblems } from './traffic-problems';
import type { Problem } from './types';
import { isAiling } from './versions';
import { count, listed, percent } from './words';

const FAILING_CIRCUIT_PERCENT = 10;
/** Fewer than this are each named, even if they are most of the fleet. */
const LEAST_SILENT_TOGETHER = 5;
const LINK_NAMES: Partial<Record<LinkStatus['kind'], string>> = {
  redis: 'Redis',
  region: 'The region',
  mirror: 'The mirror of',
};

export interface Evidence {
  read: RegistryReads;
  roll: Roll;
  map: TrafficMap;
  circuits: readonly CircuitSummary[];
  /** Of the apps that have gone. */
  gone: readonly Problem[];
  /** Those whose heartbeat is overdue. */
  late: readonly InstanceKey[];
  /** Whether self-preservation keeps them. */
  isHolding: boolean;
  links: readonly LinkStatus[];
  /** The apps with instances from a mirror that cannot read its source. */
  outdatedApps: () => string[];
}

/** What is broken right now: the worst first, and among those a cause before its effects. */
export function problemsOf(evidence: Evidence): Problem[] {
  const { read, roll, map, circuits, gone, late, isHolding, links, outdatedApps } = evidence;
  const silence = silentTogether(roll);
  const traffic = new TrafficProblems(map, silence.length > 0);
  const ofFleet = [...gone, ...read.standing().flatMap(instancesDown)].map((problem) => ({
    ...problem,
    affects: traffic.affectedBy(problem.subject),
  }));
  // That calls fail is no news of a service with no instance.
  const absent = new Set(ofFleet.filter(({ tone }) => tone === 'bad').map(({ app }) => app));
  const ofTraffic = map.services.flatMap((service) => (absent.has(service.name) ? [] : traffic.of(service)));
  const named = new Set([...absent, ...ofTraffic.map(({ app }) => app)]);
  const ailing = new Set(map.troubles.filter(isAiling).map(keyOf));
  const isEffect = ({ app = '' }: Problem): boolean => traffic.failingCallsOf(app).length > 0;
  const rank = (problem: Problem): number =>
    4 * Number(problem.isOver ?? false) + 2 * Number(problem.tone === 'warn') + Number(isEffect(problem));
  return [
    ...silence,
    ...ofFleet,
    ...ofTraffic,
    ...circuits.flatMap((circuit) => ofCircuit(circuit, appCalledBy(circuit, read), named)),
    ...lateHeartbeats(isHolding ? late : late.filter((each) => !ailing.has(keyOf(each))), isHolding),
    ...links.filter(({ state }) => state === 'down').map((link) => linkDown(link, outdatedApps)),
    // Along a chain of effects, the one nearest to the cause affects the most.
  ].sort((a, b) => rank(a) - rank(b) || (isEffect(a) ? b.affects.length - a.affects.length : 0));
}

function silentTogether({ heard, unheard }: Roll): Problem[] {
  const silent = unheard.filter(({ why, instance }) => why === 'silent' && instance.status === 'UP');
  const affects = [...new Set(silent.map(({ instance }) => instance.app))];
  if (silent.length < LEAST_SILENT_TOGETHER || silent.length <= heard || affects.length === 1) return [];
  const cause = 'Either their machines have failed, or the registry is cut off from them.';
  const subject = count(silent.length, 'instance');
  return [{ kind: 'silence', tone: 'bad', subject, text: 'have fallen silent together', cause, affects }];
}

function instancesDown({ name: app, instances }: Application): Problem[] {
  if (instances.every(({ status }) => status === 'UP')) return [];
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
  const shared = { kind: 'circuit' as const, subject, app, affects, share: errorPercent / 100 };
  // A circuit stays open until a call tries it, so one that nobody calls says nothing of the present.
  if (circuit.perSecond === 0 || named.has(app ?? circuit.group ?? subject)) return [];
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
  if (errorPercent < FAILING_CIRCUIT_PERCENT) return [];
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

function linkDown({ kind, address, lastError, queued }: LinkStatus, outdatedApps: () => string[]): Problem {
  const waiting = queued > 0 ? ` Changes to ${count(queued, 'instance')} wait to be sent.` : '';
  const cause = lastError && `The last try failed: ${lastError.message.replace(/\.?$/, '.')}${waiting}`;
  const subject = `${LINK_NAMES[kind] ?? 'The peer'} ${address}`;
  const problem = { kind: 'link', tone: 'warn', subject, cause } as const;
  return kind === 'mirror'
    ? { ...problem, text: 'cannot read its source, and may be out of date', affects: outdatedApps() }
    : { ...problem, text: 'cannot be reached', affects: [] };
}

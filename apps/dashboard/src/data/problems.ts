import { count, figure } from '../format';
import type { Circuit, Live } from './live';

const RECENT_MS = 5 * 60_000;
const FAILING_PERCENT = 10;

export interface Problem {
  readonly tone: 'bad' | 'warn';
  /** The name of what is wrong, which may be registered text. */
  readonly subject: string;
  readonly text: string;
  /** The id of the section that says more. */
  readonly section: 'fleet' | 'circuits' | 'registry';
}

export function isFailing({ errorPercent }: Circuit): boolean {
  return errorPercent >= FAILING_PERCENT;
}

/** What is broken right now, worst first. */
export function problemsOf(live: Live): Problem[] {
  const all = [...fleetProblems(live), ...circuitProblems(live), ...registryProblems(live)];
  return [...all.filter(({ tone }) => tone === 'bad'), ...all.filter(({ tone }) => tone === 'warn')];
}

function fleetProblems({ fleet, history, status }: Live): Problem[] {
  const apps = fleet.apps();
  const names = new Set(apps.map(({ name }) => name));
  const evictions = history.events.filter(
    ({ type, atMs }) => type === 'evicted' && (status?.nowMs ?? 0) - atMs < RECENT_MS,
  );
  const vanished = new Set(evictions.map(({ app }) => app).filter((app) => !names.has(app)));
  return [
    ...Array.from(vanished, (subject): Problem => ({
      tone: 'bad',
      subject,
      text: 'is gone: its last lease ran out',
      section: 'fleet',
    })),
    ...apps.flatMap(({ name: subject, health, counts, members }): Problem[] => {
      if (health === 'down') return [{ tone: 'bad', subject, text: 'has no instance up', section: 'fleet' }];
      const text = `has ${figure(counts.UP)} of ${count(members.length, 'instance')} up`;
      return health === 'degraded' ? [{ tone: 'warn', subject, text, section: 'fleet' }] : [];
    }),
  ];
}

function circuitProblems({ circuits }: Live): Problem[] {
  return (circuits?.circuits ?? []).flatMap((circuit): Problem[] => {
    const { name: subject, openHosts, hosts, errorPercent } = circuit;
    if (openHosts > 0)
      return [
        {
          tone: 'bad',
          subject,
          text: `has its circuit open on ${openHosts} of ${count(hosts, 'host')}`,
          section: 'circuits',
        },
      ];
    return isFailing(circuit)
      ? [{ tone: 'warn', subject, text: `fails ${figure(errorPercent)}% of its calls`, section: 'circuits' }]
      : [];
  });
}

function registryProblems({ status }: Live): Problem[] {
  if (!status) return [];
  const { holding, silentInstances } = status.selfPreservation;
  const late = `${silentInstances === 1 ? 'is' : 'are'} late with a heartbeat${holding ? ', and evictions are held' : ''}`;
  const silence: Problem = {
    tone: holding ? 'bad' : 'warn',
    subject: count(silentInstances, 'instance'),
    text: late,
    section: 'registry',
  };
  return [
    ...(silentInstances > 0 ? [silence] : []),
    ...status.links
      .filter(({ state }) => state === 'down')
      .map(({ address: subject }): Problem => ({
        tone: 'warn',
        subject,
        text: 'cannot be reached',
        section: 'registry',
      })),
  ];
}

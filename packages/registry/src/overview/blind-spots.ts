import type { Registry } from '../leases/registry';
import type { Unheard } from './roll';
import type { BlindSpot } from './types';
import { count, listed } from './words';

/** Each with the reasons that it covers, and what follows the list of the instances. */
const KINDS: { whys: Unheard['why'][]; say: (instances: string, first: Unheard) => string }[] = [
  { whys: ['missing'], say: (instances) => `Reports are missing from ${instances}.` },
  {
    whys: ['refused', 'unreadable'],
    say: (instances, { problem = '' }) =>
      `No Hystrix stream can be read from ${instances}. ${problem.replace(/\.?$/, '.')}`,
  },
  {
    whys: ['beyond-limit'],
    say: (instances) => `No Hystrix stream is read from ${instances}; raise rollcall.registry.circuits.max-streams.`,
  },
];

/** The reasons why a lack of problems would prove nothing. */
export function blindSpotsOf(registry: Registry, unheard: readonly Unheard[]): BlindSpot[] {
  const up = unheard.filter(({ instance }) => instance.status === 'UP');
  const ofInstances = KINDS.flatMap(({ whys, say }): BlindSpot[] => {
    const those = up.filter(({ why }) => whys.includes(why));
    const apps = [...new Set(those.map(({ instance }) => instance.app))];
    const text = those[0] && say(`${count(those.length, 'instance')} of ${listed(apps)}`, those[0]);
    return text ? [{ text, apps }] : [];
  });
  const ofRegistry = whyIncomplete(
    registry,
    up.some(({ why }) => why === 'missing'),
  );
  return ofRegistry ? [{ text: ofRegistry }, ...ofInstances] : ofInstances;
}

function whyIncomplete({ internals, read, uptimeMs, recoveryRemainingMs }: Registry, isAnyMissing: boolean) {
  if (recoveryRemainingMs > 0)
    return `The registry is refilling after a restart, and may lack instances for another ${Math.ceil(recoveryRemainingMs / 1000)} s.`;
  // Until a heartbeat comes, a restart looks like a first start.
  if (read.count() === 0 && uptimeMs < internals.options.recoveryMs)
    return 'The registry has only just started, and nothing has registered yet.';
  if (isAnyMissing && internals.reports.wasAway)
    return 'The registry has just started or been paused, and has not yet heard from every instance.';
  return undefined;
}

import type { ServerResponse } from 'node:http';
import { sendBody } from '@rollcall/wire/serving';
import type { InstanceStreams } from '../circuits/instance-streams';
import { summarizeCircuits } from '../circuits/sum';
import type { Routed } from '../http/exchange';
import type { Registry } from '../leases/registry';
import { problemsOf } from '../overview/problems';
import { mapTraffic } from '../overview/traffic-map';
import type { Overview } from '../overview/types';
import type { History } from './history';
import type { ResolvedApiOptions } from './options';

/** How long an app whose last instance was evicted is missed. */
const MISSED_MS = 5 * 60_000;

export function overviewRoute(
  registry: Registry,
  instances: InstanceStreams,
  history: History,
  { regions }: ResolvedApiOptions,
) {
  const { read, internals } = registry;
  const survey = (): Overview => {
    const nowMs = internals.clock.wallMs();
    const { streams } = instances.read();
    const map = mapTraffic(read, streams, nowMs);
    const evictions = history.read().events.filter(({ type, atMs }) => type === 'evicted' && nowMs - atMs < MISSED_MS);
    const problems = problemsOf({
      read,
      map,
      circuits: summarizeCircuits(streams),
      evicted: evictions.map(({ app }) => app),
      silent: registry.silentInstances(),
      isHolding: registry.selfPreservation().holding,
      links: [...internals.links(), ...(regions?.links() ?? [])],
    });
    const isSettled = streams.every((stream) => stream.isSettled);
    const blindSpots = isSettled ? [] : [{ text: 'Some instances have not yet had the time to report.' }];
    return { nowMs, isSettled, blindSpots, problems, ...map };
  };

  // However many ask, the work is done only a few times a second.
  let last = { untilMs: -Infinity, body: '' };
  return (_request: Routed, response: ServerResponse): void => {
    const nowMs = performance.now();
    if (nowMs >= last.untilMs) last = { untilMs: nowMs + instances.intervalMs / 4, body: JSON.stringify(survey()) };
    sendBody(response, 200, last.body, { 'content-type': 'application/json', 'cache-control': 'no-store' });
  };
}

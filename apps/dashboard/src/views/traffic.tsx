import type { Edge, Traffic } from '@rollcall/registry';
import { toneOf } from '../data/graph';
import { figure, UNKNOWN } from '../format';
import { Figure, Icon, type Tone } from './marks';

const OUTCOMES: Record<keyof Traffic['outcomes'], { label: string; tone: Tone }> = {
  '2xx': { label: '2xx', tone: 'good' },
  '3xx': { label: '3xx', tone: 'info' },
  '4xx': { label: '4xx', tone: 'warn' },
  '5xx': { label: '5xx', tone: 'bad' },
  succeeded: { label: 'answered, status not reported', tone: 'idle' },
  failed: { label: 'failed', tone: 'bad' },
  timeout: { label: 'timed out', tone: 'bad' },
  unanswered: { label: 'waited until the caller gave up', tone: 'bad' },
  noReply: { label: 'got no reply', tone: 'bad' },
  noInstance: { label: 'found no instance', tone: 'bad' },
  circuitOpen: { label: 'refused by an open circuit', tone: 'bad' },
  shed: { label: 'refused for overload', tone: 'bad' },
  abandoned: { label: 'left by the caller', tone: 'idle' },
};

export function rateOf(traffic: Traffic | undefined): string {
  return traffic ? `${traffic.isPartial ? '≥ ' : ''}${figure(traffic.perSecond)}` : UNKNOWN;
}

export function errorsOf(traffic: Pick<Traffic, 'errorPercent'> | undefined): string {
  const percent = traffic?.errorPercent;
  return percent === undefined ? UNKNOWN : `${figure(percent < 100 ? Math.min(99, percent) : 100)}%`;
}

export function latencyOf(ms: number | undefined): string {
  return ms === undefined ? UNKNOWN : ms < 1_000 ? `${figure(ms)} ms` : `${figure(ms / 1_000)} s`;
}

/** Such as `12/s · 3% errors`. */
export function briefOf({ traffic, isStale }: Pick<Edge, 'traffic' | 'isStale'>): string {
  if (isStale) return 'no reports';
  return traffic.calls === 0 ? noCallsIn(traffic) : `${rateOf(traffic)}/s · ${errorsOf(traffic)} errors`;
}

export function TrafficFigures({ traffic }: { traffic: Traffic }) {
  const outcomes = outcomesOf(traffic);
  return (
    <>
      <dl class="figures">
        <Figure label="Calls a second" value={rateOf(traffic)} />
        <Figure label="Errors" value={errorsOf(traffic)} />
        <Figure label="50% answered within" value={latencyOf(traffic.p50Ms)} />
        <Figure label="99% answered within" value={latencyOf(traffic.p99Ms)} />
      </dl>
      <div class="bar outcomes" aria-hidden="true">
        {outcomes.map(({ label, tone, count }) => (
          <span key={label} class={tone} style={{ flexGrow: count }} />
        ))}
      </div>
      <p class="muted">In the last 10 s: {outcomesText(traffic)}</p>
    </>
  );
}

export const TRAFFIC_HEADINGS = ['Calls/s', 'Errors', '99% within', 'In the last 10 s'];

export function TrafficCells({
  traffic,
  isStale,
  notes = [],
}: Pick<Edge, 'traffic' | 'isStale'> & { notes?: string[] }) {
  const tone = toneOf(traffic);
  return (
    <>
      <td>{isStale ? UNKNOWN : rateOf(traffic)}</td>
      <td>
        {tone && <Icon tone={tone} />} {errorsOf(traffic)}
      </td>
      <td>{latencyOf(traffic.p99Ms)}</td>
      <td class="muted prose">{[isStale ? 'no reports' : outcomesText(traffic), ...notes].join(' · ')}</td>
    </>
  );
}

function outcomesText(traffic: Traffic): string {
  const parts = outcomesOf(traffic).map(
    ({ label, count }) => `${figure(count)} ${/^\d/.test(label) ? '× ' : ''}${label}`,
  );
  return parts.join(' · ') || noCallsIn(traffic);
}

function noCallsIn({ isPartial }: Traffic): string {
  return isPartial ? 'no calls reported' : 'no calls';
}

function outcomesOf({ outcomes }: Traffic) {
  return Object.entries(OUTCOMES).flatMap(([name, mark]) => {
    const count = outcomes[name as keyof typeof OUTCOMES];
    return count ? { ...mark, count } : [];
  });
}

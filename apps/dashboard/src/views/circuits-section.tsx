import { type Circuit, type Live, TREND_LENGTH } from '../data/live';
import { isFailing } from '../data/problems';
import { byName, count, figure } from '../format';
import { Chart } from './chart';
import { Badge, useFirst } from './marks';
import { Figure } from './verdict';

const COUNT_NAMES = {
  failure: 'failed',
  timeout: 'timed out',
  rejected: 'rejected',
  shortCircuited: 'short-circuited',
};

export function CircuitsSection({ live }: { live: Live }) {
  const { circuits = [], streams, problems = [] } = live.circuits ?? {};
  const badness = (circuit: Circuit): number => (circuit.openHosts > 0 ? 2 : Number(isFailing(circuit)));
  const [shown, more] = useFirst(
    circuits.toSorted((a, b) => badness(b) - badness(a) || byName(a.name, b.name)),
    4,
    12,
  );
  return (
    <section id="circuits" class="panel" aria-labelledby="circuits-title">
      <div class="panel-head">
        <h2 id="circuits-title">Circuits</h2>
        {streams && streams.advertised > 0 && (
          <span class="muted">
            from {streams.read < streams.advertised && `${figure(streams.read)} of `}
            {count(streams.advertised, 'instance')}
          </span>
        )}
      </div>
      {circuits.length === 0 && <p class="muted">{whyNone(live)}</p>}
      <div class="circuits">
        {shown.map((circuit) => (
          <CircuitCard key={circuit.name} circuit={circuit} />
        ))}
      </div>
      {more}
      {streams && streams.failing > 0 && (
        <details>
          <summary>{count(streams.failing, 'stream')} cannot be read</summary>
          <ul class="lines">
            {problems.map(({ app, id, problem }) => (
              <li key={app + id}>
                <bdi class="code">{id}</bdi> <span class="muted">{problem}</span>
              </li>
            ))}
          </ul>
        </details>
      )}
    </section>
  );
}

function whyNone({ circuits }: Live): string {
  if (!circuits) return 'Waiting for the registry.';
  if (circuits.streams.advertised > 0) return 'No call has gone through a circuit yet.';
  return 'No instance advertises a hystrix.stream. Services built on @rollcall/service do, and so does the gateway.';
}

function CircuitCard({ circuit }: { circuit: Circuit }) {
  const { name, apps, hosts, openHosts, perSecond, errorPercent, latencyMs, counts, trend } = circuit;
  const rates = trend.map((point) => point.perSecond);
  const faults = Object.entries(COUNT_NAMES).flatMap(([key, label]) => {
    const number = counts[key as keyof typeof COUNT_NAMES];
    return number > 0 ? [`${figure(number)} ${label}`] : [];
  });
  return (
    <article class={`circuit ${openHosts > 0 ? 'open' : ''}`}>
      <h3>
        <bdi>{name}</bdi>
      </h3>
      <div class="circuit-head">
        <p class="muted one-line">
          <bdi>{apps.join(', ')}</bdi> · {count(hosts, 'host')}
        </p>
        {openHosts > 0 ? (
          <Badge tone="bad">Open{openHosts < hosts && ` ${openHosts}/${hosts}`}</Badge>
        ) : (
          <Badge tone={isFailing(circuit) ? 'warn' : 'good'}>Closed</Badge>
        )}
      </div>
      <Chart
        label={`Calls a second in the last minute, at most ${figure(Math.max(...rates))}`}
        length={Math.min(TREND_LENGTH, Math.max(10, rates.length))}
        top={1.15 * Math.max(...rates)}
        series={[
          { kind: 'area', values: rates },
          ...(trend.some((point) => point.failingPerSecond > 0)
            ? [{ kind: 'failing' as const, values: trend.map((point) => point.failingPerSecond) }]
            : []),
        ]}
      />
      <dl class="figures">
        <Figure label="calls/s" value={figure(perSecond)} />
        <Figure label="errors" value={`${figure(errorPercent)}%`} />
        <Figure label="mean ms" value={figure(latencyMs.mean)} />
        <Figure label="p99 ms" value={figure(latencyMs.p99)} />
      </dl>
      <p class="muted">{faults.join(' · ') || `${figure(counts.success)} succeeded`}</p>
    </article>
  );
}

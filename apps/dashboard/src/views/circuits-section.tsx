import { type Circuit, type Live, TREND_LENGTH } from '../data/live';
import { matcherOf, searchTextOf } from '../data/search';
import { byName, count, figure, listed, UNKNOWN } from '../format';
import { Chart } from './chart';
import { Badge, Figure, SearchBox, useFirst } from './marks';

const COUNT_NAMES = {
  failure: 'failed',
  timeout: 'timed out',
  rejected: 'refused for overload',
  shortCircuited: 'refused while open',
};

function isFailing({ errorPercent }: Circuit): boolean {
  return errorPercent >= 10;
}

/** A circuit closes only after a call, so one that nobody calls stays open however well its service is. */
function isRefusing({ openHosts, perSecond }: Circuit): boolean {
  return openHosts > 0 && perSecond > 0;
}

function badness(circuit: Circuit): number {
  return isRefusing(circuit) ? 3 : isFailing(circuit) ? 2 : Number(circuit.openHosts > 0);
}

export function CircuitsSection({ live, query }: { live: Live; query: string }) {
  const { circuits = [], streams, problems = [] } = live.circuits ?? {};
  const isMatch = matcherOf(query);
  const found = circuits.filter(({ name, apps, openHosts }) =>
    isMatch(searchTextOf([name, ...apps, `state=${openHosts > 0 ? 'open' : 'closed'}`])),
  );
  const [shown, more] = useFirst(
    found.sort((a, b) => badness(b) - badness(a) || byName(a.name, b.name)),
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
        {circuits.length > 0 && (
          <SearchBox field="circuit" label="Search the circuits" hint="Name, state=open" query={query} />
        )}
      </div>
      <p class="muted lead">
        {circuits.length === 0 && whyNone(live)}
        {circuits.length > 0 &&
          (found.length > 0
            ? 'A circuit opens when too many calls fail, and refuses them for a while. Latencies cover a minute.'
            : 'No circuit matches.')}
      </p>
      <div class="circuits">
        {shown.map((circuit) => (
          <CircuitCard key={circuit.name} circuit={circuit} />
        ))}
      </div>
      {more}
      {streams && streams.failing > 0 && (
        <details>
          <summary>The circuits of {count(streams.failing, 'instance')} cannot be read</summary>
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
  return 'No instance reports its circuits. The gateway and services built on @rollcall/service do, and Java services can with a Hystrix stream.';
}

function CircuitCard({ circuit }: { circuit: Circuit }) {
  const { name, apps, hosts, openHosts, perSecond, errorPercent, latencyMs, counts, serverErrors = 0, trend } = circuit;
  const ran = counts.success + counts.failure + counts.timeout + serverErrors;
  // Hystrix's figures are whole milliseconds.
  const timed = (ms: number): string =>
    ran === 0 || (ms === 0 && openHosts > 0) ? UNKNOWN : ms < 1 ? '< 1' : figure(ms);
  const isIdle = openHosts > 0 && !isRefusing(circuit);
  const rates = trend.map((point) => point.perSecond);
  const faults = Object.entries(COUNT_NAMES).flatMap(([key, label]) => {
    const number = counts[key as keyof typeof COUNT_NAMES];
    return number > 0 ? [`${figure(number)} ${label}`] : [];
  });
  if (serverErrors > 0) faults.push(`${figure(serverErrors)} × 5xx, which this circuit lets pass`);
  return (
    <article class={`circuit ${isRefusing(circuit) ? 'refusing' : ''}`}>
      <h3>
        <bdi>{name}</bdi>
      </h3>
      <div class="circuit-head">
        <p class="muted">
          <bdi>{listed(apps)}</bdi> · {count(hosts, 'instance')}
        </p>
        {openHosts > 0 ? (
          <Badge tone={isIdle ? 'idle' : 'bad'}>
            Open{openHosts < hosts && ` ${openHosts}/${hosts}`}
            {isIdle && ', not called'}
          </Badge>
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
        <Figure label="errors" value={perSecond > 0 ? `${figure(errorPercent)}%` : UNKNOWN} />
        <Figure label="mean ms" value={timed(latencyMs.mean)} />
        <Figure label="p99 ms" value={timed(latencyMs.p99)} />
      </dl>
      <p class="muted">
        {isIdle
          ? 'Its calls failed earlier, and none is made now. It closes when a trial call succeeds.'
          : faults.join(' · ') || (ran > 0 ? `${figure(counts.success)} answered` : 'no calls')}
      </p>
    </article>
  );
}

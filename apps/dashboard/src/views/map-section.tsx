import type { Edge, Overview } from '@rollcall/registry';
import { excerptOf, keyOf, namesIn } from '../data/graph';
import { goTo, hrefOf } from '../data/place';
import { count, figure } from '../format';
import { useFirst } from './marks';
import { ServiceMap } from './service-map';
import { briefOf } from './traffic';

export function MapSection({ overview, written }: { overview: Overview; written: string | undefined }) {
  const names = namesIn(overview.edges);
  const chosen =
    names.find((name) => name === written) ?? names.find((name) => name.toUpperCase() === written?.toUpperCase());
  const excerpt = excerptOf(overview, chosen);
  const { edges, focus, hidden, leftOut } = excerpt;
  const [up, reporting] = (['up', 'reporting'] as const).map((field) =>
    overview.services.reduce((sum, service) => sum + service[field], 0),
  ) as [number, number];
  return (
    <section id="map" class="panel" aria-labelledby="map-title">
      <div class="panel-head">
        <h2 id="map-title">Who calls whom</h2>
        <span class="muted">
          the last 10 s{reporting < up && `, as ${figure(reporting)} of ${count(up, 'instance')} report it`}
        </span>
        {names.length > 0 && (
          <select
            aria-label="Service to focus on"
            value={chosen ?? ''}
            onChange={({ currentTarget }) => {
              goTo({ focus: currentTarget.value }, 'replace');
            }}
          >
            <option value="">Automatic focus</option>
            {names.map((name) => (
              <option key={name} value={name}>
                {name}
              </option>
            ))}
          </select>
        )}
      </div>
      {edges.length > 0 ? (
        <ServiceMap overview={overview} excerpt={excerpt} />
      ) : (
        <p class="muted">
          No calls are reported. They appear here as a gateway, or a service's HTTP client, makes them.
        </p>
      )}
      {focus !== undefined && (
        <p class="muted">
          This is <bdi>{focus}</bdi> and its neighbours, of {count(names.length, 'service')}.{' '}
          {edges.some(({ from, to }) => from !== focus && to !== focus) && 'The lines beyond them are in trouble. '}
          {hidden > 0 && <a href={hrefOf({ app: focus })}>Its page lists {figure(hidden)} more.</a>}
        </p>
      )}
      {leftOut.length > 0 && <LeftOut edges={leftOut} />}
    </section>
  );
}

function LeftOut({ edges }: { edges: readonly Edge[] }) {
  const [shown, more] = useFirst(edges, 6);
  return (
    <div class="notice left-out">
      <b>
        {count(edges.length, 'line')} in trouble {edges.length === 1 ? 'is' : 'are'} not drawn
      </b>
      <ul>
        {shown.map((edge) => (
          <li key={keyOf(edge)}>
            <a href={hrefOf({ focus: edge.to })}>
              <bdi>{edge.from}</bdi> → <bdi>{edge.to}</bdi>
            </a>{' '}
            <span class="muted">{briefOf(edge)}</span>
          </li>
        ))}
      </ul>
      {more}
    </div>
  );
}

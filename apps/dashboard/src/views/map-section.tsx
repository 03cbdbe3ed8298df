import type { Overview } from '@rollcall/registry';
import { excerptOf, namesIn } from '../data/graph';
import { goTo, hrefOf } from '../data/place';
import { count, figure } from '../format';
import { ServiceMap } from './service-map';

export function MapSection({ overview, chosen }: { overview: Overview; chosen: string | undefined }) {
  const names = namesIn(overview.edges);
  const excerpt = excerptOf(overview, chosen !== undefined && names.includes(chosen) ? chosen : undefined);
  const { edges, focus, hidden } = excerpt;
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
            value={chosen !== undefined && chosen === focus ? chosen : ''}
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
          {hidden > 0 && <a href={hrefOf({ app: focus })}>Its page lists {figure(hidden)} more.</a>}
        </p>
      )}
    </section>
  );
}

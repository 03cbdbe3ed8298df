import type { Edge, Overview, ServiceOverview } from '@rollcall/registry';
import type { App } from '../data/fleet';
import { byUrgency, excerptOf } from '../data/graph';
import type { Live } from '../data/live';
import { drainsOn } from '../data/orders';
import { hrefOf, type Place } from '../data/place';
import { count, figure } from '../format';
import { DayCharts } from './day-charts';
import { useArrival } from './focus';
import { Versions, Zones } from './groups';
import { StatusBadges } from './marks';
import { Members } from './members';
import { OrdersPanel } from './order-list';
import { BlindSpotList, ProblemList } from './problem-list';
import { ServiceMap } from './service-map';
import { TablePanel } from './table';
import { TimelinePanel, useEntries } from './timeline';
import { TRAFFIC_HEADINGS, TrafficCells, TrafficFigures } from './traffic';

export function AppPage({ live, written, place }: { live: Live; written: string; place: Place }) {
  const { overview } = live;
  const isIt = ({ name }: { name: string }): boolean => name.toUpperCase() === written.toUpperCase();
  const [app, service] = [live.fleet.apps().find(isIt), overview?.services.find(isIt)];
  const name = app?.name ?? service?.name ?? written;
  const heading = useArrival();
  const timeline = useEntries(name);
  const fleetWide = drainsOn(
    app?.members ?? [],
    live.orders.filter((order) => order.app === undefined),
  );
  const orders = [...fleetWide, ...live.orders.filter((order) => order.app === name.toUpperCase())];
  return (
    <div id="app">
      <section class="panel" aria-labelledby="app-title">
        <div class="panel-head">
          <h2 id="app-title" class="page-title" ref={heading} tabIndex={-1}>
            <bdi>{name}</bdi>
          </h2>
          {app ? <StatusBadges app={app} /> : live.hasFleet && <span class="muted">is not registered</span>}
          <a class="back" href={hrefOf({})}>
            All services
          </a>
        </div>
        <ProblemList
          problems={overview?.problems.filter((each) => each.app === name || each.affects.includes(name)) ?? []}
        />
        <BlindSpotList blindSpots={overview?.blindSpots.filter(({ apps }) => apps?.includes(name) ?? true) ?? []} />
        {overview && <OwnTraffic service={service} />}
      </section>
      <OrdersPanel orders={orders} live={live} />
      {app && <Versions app={app} live={live} />}
      <div class={timeline.body?.minutes?.length ? 'columns' : ''}>
        {timeline.body?.minutes?.length ? <DayCharts timeline={timeline.body} isHour={place.span === 'hour'} /> : null}
        <TimelinePanel heading={<h2>Timeline</h2>} timeline={timeline} type={place.type} first={8} />
      </div>
      {overview && <Neighbours name={name} overview={overview} />}
      {app && <Instances app={app} live={live} />}
    </div>
  );
}

function OwnTraffic({ service }: { service: ServiceOverview | undefined }) {
  if (!service?.traffic) return <p class="muted">Its traffic is unknown: neither it nor any caller reports it.</p>;
  const { traffic, reporting, up } = service;
  return (
    <>
      <TrafficFigures traffic={traffic} />
      {traffic.isPartial && up > 0 && (
        <p class="muted">
          There may be more calls than these. Reports come from {figure(reporting)} of its {count(up, 'instance')}.
        </p>
      )}
    </>
  );
}

function Neighbours({ name, overview }: { name: string; overview: Overview }) {
  const excerpt = excerptOf(overview, name);
  const edges = overview.edges.filter(({ from, to }) => from === name || to === name).sort(byUrgency);
  const table = (title: string, near: 'from' | 'to', far: 'from' | 'to') => (
    <TablePanel
      title={title}
      headings={[far === 'from' ? 'Caller' : 'Service', ...TRAFFIC_HEADINGS]}
      items={edges.filter((edge) => edge[near] === name)}
      row={(edge) => (
        <tr key={edge[far]}>
          <td class="name">
            <a href={hrefOf({ app: edge[far] })}>
              <bdi>{edge[far]}</bdi>
            </a>
          </td>
          <TrafficCells traffic={edge.traffic} isStale={edge.isStale} notes={notesOn(edge)} />
        </tr>
      )}
    />
  );
  return (
    <>
      {edges.length > 0 && (
        <section id="map" class="panel" aria-label="Map">
          <ServiceMap overview={overview} excerpt={excerpt} />
          {(excerpt.hidden > 0 || excerpt.leftOut.length > 0) && (
            <p class="muted">
              {excerpt.hidden > 0 && `The tables below have ${figure(excerpt.hidden)} more of its lines. `}
              {excerpt.leftOut.length > 0 && (
                <a href={hrefOf({ focus: name, at: 'map' })}>
                  This map leaves out {count(excerpt.leftOut.length, 'line')} in trouble.
                </a>
              )}
            </p>
          )}
        </section>
      )}
      {table('Its callers', 'to', 'from')}
      {table('What it calls', 'from', 'to')}
      <TablePanel
        title="Routes"
        headings={['Route', 'Matches', 'Goes to', ...TRAFFIC_HEADINGS]}
        items={overview.routes.filter(({ gateway }) => gateway === name)}
        row={({ id, matches, target, traffic }) => (
          <tr key={id}>
            {[id, matches || 'everything', target].map((text, column) => (
              <td key={column} class="code name">
                <bdi>{text}</bdi>
              </td>
            ))}
            <TrafficCells traffic={traffic} />
          </tr>
        )}
      />
    </>
  );
}

function notesOn({ retries, limit }: Edge): string[] {
  return [
    ...(retries > 0 ? [`${figure(retries)} sent again`] : []),
    ...(limit === undefined ? [] : [`shedding: only ${count(limit, 'call')} may wait at once`]),
  ];
}

function Instances({ app, live }: { app: App; live: Live }) {
  return (
    <>
      <section class="panel" aria-labelledby="instances-title">
        <div class="panel-head">
          <h2 id="instances-title">Instances</h2>
        </div>
        <Members members={app.members} live={live} />
      </section>
      <Zones app={app} live={live} />
    </>
  );
}

import { useEffect, useRef } from 'preact/hooks';
import { type Live, useLive } from '../data/live';
import { goTo, hrefOf, type Place, usePlace } from '../data/place';
import { AppPage } from './app-page';
import { CircuitsSection } from './circuits-section';
import { FleetSection } from './fleet-section';
import { useKeptFocus } from './focus';
import { Zones } from './groups';
import { Header } from './header';
import { InstanceDialog } from './instance-dialog';
import { MapSection } from './map-section';
import { WithOrderDialog } from './order-dialog';
import { OrdersPanel } from './order-list';
import { RegistrySection } from './registry-section';
import { useTitle, Summary } from './summary';
import { TimelinePage } from './timeline';

export function Dashboard() {
  const live = useLive();
  const place = usePlace();
  const { app, instance, of = app, at, view } = place;
  const isTimeline = view === 'timeline';
  const isLost = live.lostAtMs !== undefined;
  useTitle(live);
  useKeptFocus();
  const lastApp = useRef(app);
  // The link that led to an app's page is drawn anew on the way back, and has lost the keyboard's focus.
  useEffect(() => {
    const href = !app && !at && !isTimeline && lastApp.current && hrefOf({ app: lastApp.current });
    if (href) [...document.querySelectorAll('a')].find(({ hash }) => hash === href)?.focus();
    lastApp.current = app;
  }, [app]);
  // Each part that arrives pushes the sections below it down.
  const parts = useRef(0);
  parts.current = Math.max(
    parts.current,
    [live.hasFleet, live.overview, live.status, live.circuits].filter(Boolean).length,
  );
  useEffect(() => {
    if (at) document.getElementById(at)?.scrollIntoView();
  }, [place, parts.current]);
  return (
    <WithOrderDialog live={live}>
      <Header live={live} />
      <main>
        {((!app && !isTimeline) || isLost) && <Summary live={live} />}
        <div class={isLost ? 'stale' : ''}>
          {app ? (
            <AppPage key={app} live={live} written={app} place={place} />
          ) : isTimeline ? (
            <TimelinePage type={place.type} />
          ) : (
            <Sections live={live} place={place} />
          )}
        </div>
      </main>
      {instance && of && (
        <InstanceDialog
          key={`${of} ${instance}`}
          live={live}
          selected={{ app: of.toUpperCase(), id: instance }}
          onClose={goTo.bind(undefined, { instance: undefined, of: undefined }, 'replace')}
        />
      )}
    </WithOrderDialog>
  );
}

function Sections({ live, place: { q = '', circuit = '', focus } }: { live: Live; place: Place }) {
  return (
    <>
      <OrdersPanel orders={live.orders} live={live} />
      {live.overview && live.overview.services.length > 0 && <MapSection overview={live.overview} written={focus} />}
      <div class="columns">
        <div>
          <FleetSection live={live} query={q} />
          <Zones live={live} />
        </div>
        <div>
          <CircuitsSection live={live} query={circuit} />
          <RegistrySection live={live} />
        </div>
      </div>
    </>
  );
}

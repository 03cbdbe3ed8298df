import { useMemo, useState } from 'preact/hooks';
import { type App, type Found, search, STATUS_ORDER } from '../data/fleet';
import { toneOf } from '../data/graph';
import type { Live } from '../data/live';
import { hrefOf } from '../data/place';
import { count, figure } from '../format';
import { FirstSteps } from './first-steps';
import { Icon, SearchBox, STATUS_MARKS, StatusBadges, type Tone, toneOfService, useFirst } from './marks';
import { FEW_INSTANCES, Members } from './members';
import { briefOf } from './traffic';

const MAX_ZONES = 4;
const TONES: Record<App['health'], Tone> = { down: 'bad', degraded: 'warn', changing: 'info', healthy: 'good' };

export function FleetSection({ live, query }: { live: Live; query: string }) {
  const apps = live.fleet.apps();
  const found = useMemo(() => search(apps, query), [apps, query]);
  const troubled = live.overview?.problems.map(({ app }) => app) ?? [];
  const rank = ({ app }: Found): number => (troubled.includes(app.name) ? troubled.indexOf(app.name) : troubled.length);
  const [shown, more] = useFirst(
    found.toSorted((a, b) => rank(a) - rank(b)),
    20,
  );
  const isSearching = query.trim() !== '';
  const matches = found.reduce((sum, { members }) => sum + members.length, 0);

  return (
    <section id="fleet" class="panel" aria-labelledby="fleet-title">
      <div class="panel-head">
        <h2 id="fleet-title">Fleet</h2>
        <span class="muted" role="status">
          {isSearching && `${count(matches, 'instance')} found`}
        </span>
        {apps.length > 0 && (
          <SearchBox field="q" label="Search the fleet" hint="Search name, address, status=DOWN" query={query} />
        )}
      </div>
      {live.hasFleet && apps.length === 0 && <FirstSteps />}
      {apps.length > 0 && matches === 0 && (
        <p class="muted">
          A value must match whole, unless it ends in a star, as in <code>zone=eu*</code>. Put one with a space in
          quotes, as in <code>team="order desk"</code>.
        </p>
      )}
      {shown.map(({ app, members }, index) => {
        const isUrgent = index < 3 && troubled.includes(app.name);
        const startsOpen = isSearching || matches <= FEW_INSTANCES || found.length === 1 || isUrgent;
        // A row that was closed by hand opens again for another search.
        return <AppRow key={`${app.name} ${query}`} {...{ app, members, startsOpen, live }} />;
      })}
      {more}
    </section>
  );
}

function AppRow({ app, members, startsOpen, live }: Found & { startsOpen: boolean; live: Live }) {
  const [choice, setChoice] = useState<boolean>();
  const isOpen = choice ?? startsOpen;
  const statuses = STATUS_ORDER.filter((status) => app.counts[status] > 0);
  const traffic = live.overview?.services.find(({ name }) => name === app.name)?.traffic;
  return (
    <div class="app">
      <h3>
        <button class="app-head" aria-expanded={isOpen} onClick={setChoice.bind(undefined, !isOpen)}>
          <span class="app-name">
            <Icon
              tone={
                toneOfService(app.name, live.overview) ?? (traffic && toneOf(traffic) && 'warn') ?? TONES[app.health]
              }
            />
            <bdi>{app.name}</bdi>
          </span>
          <StatusBadges app={app} />
          <span class="bar" aria-hidden="true">
            {statuses.toReversed().map((status) => (
              <span key={status} class={STATUS_MARKS[status].tone} style={{ flexGrow: app.counts[status] }} />
            ))}
          </span>
          <span class="zones">
            {traffic && <span>{briefOf({ traffic })}</span>}
            {app.zones.slice(0, isOpen ? 50 : MAX_ZONES).map(({ name, up, total }) => (
              <span key={name} title={`${up} of ${total} up`}>
                <bdi>{name}</bdi>: <b>{up === total ? figure(up) : `${figure(up)}/${figure(total)}`}</b> up{' '}
              </span>
            ))}
            {!isOpen && app.zones.length > MAX_ZONES && `and ${app.zones.length - MAX_ZONES} more`}
          </span>
        </button>
      </h3>
      <a class="app-link" href={hrefOf({ app: app.name })} aria-label={`Details of ${app.name}`}>
        Details
      </a>
      {/* A row that is in use stays open when its problem ends. */}
      {isOpen && <Members members={members} live={live} onFocusIn={setChoice.bind(undefined, true)} />}
    </div>
  );
}

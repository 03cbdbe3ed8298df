import type { InstanceKey } from '@rollcall/core';
import { useMemo, useState } from 'preact/hooks';
import { type App, STATUS_ORDER } from '../data/fleet';
import type { Live } from '../data/live';
import type { Member } from '../data/member';
import { count, figure } from '../format';
import { FirstSteps } from './first-steps';
import { Icon, STATUS_MARKS, StatusBadge, type Tone, useFirst } from './marks';

/** A fleet or a search result this small is shown in full. */
const FEW_INSTANCES = 12;
const MAX_ZONES = 4;
const TONES: Record<App['health'], Tone> = { down: 'bad', degraded: 'warn', changing: 'info', healthy: 'good' };

type Select = (key: InstanceKey) => void;

export function FleetSection({ live, onSelect }: { live: Live; onSelect: Select }) {
  const [query, setQuery] = useState('');
  const apps = live.fleet.apps();
  const found = useMemo(() => search(apps, query), [apps, query]);
  const [shown, more] = useFirst(found, 20);
  const matches = found.reduce((sum, { members }) => sum + members.length, 0);

  return (
    <section id="fleet" class="panel" aria-labelledby="fleet-title">
      <div class="panel-head">
        <h2 id="fleet-title">Fleet</h2>
        <span class="muted" role="status">
          {query.trim() && `${count(matches, 'instance')} found`}
        </span>
        {apps.length > 0 && (
          <input
            type="search"
            aria-label="Search the fleet"
            placeholder="Search name, address, zone, metadata"
            value={query}
            onInput={({ currentTarget }) => {
              setQuery(currentTarget.value);
            }}
          />
        )}
      </div>
      {live.hasFleet && apps.length === 0 && <FirstSteps />}
      {shown.map(({ app, members }, index) => {
        const isUrgent = index < 3 && (app.health === 'down' || app.health === 'degraded');
        const startsOpen = matches <= FEW_INSTANCES || found.length === 1 || isUrgent;
        return <AppRow key={app.name} {...{ app, members, startsOpen, onSelect }} />;
      })}
      {more}
    </section>
  );
}

/** Every word must be found somewhere in an instance. */
function search(apps: readonly App[], query: string): { app: App; members: readonly Member[] }[] {
  const words = query.toLowerCase().split(/\s+/).filter(Boolean);
  const isMatch = ({ searchText }: Member): boolean => words.every((word) => searchText.includes(word));
  return apps
    .map((app) => ({ app, members: words.length > 0 ? app.members.filter(isMatch) : app.members }))
    .filter(({ members }) => members.length > 0);
}

function AppRow({
  app,
  members,
  startsOpen,
  onSelect,
}: {
  app: App;
  members: readonly Member[];
  startsOpen: boolean;
  onSelect: Select;
}) {
  const [choice, setChoice] = useState<boolean>();
  const isOpen = choice ?? startsOpen;
  const statuses = STATUS_ORDER.filter((status) => app.counts[status] > 0);
  return (
    <div class="app">
      <h3>
        <button class="app-head" aria-expanded={isOpen} onClick={setChoice.bind(undefined, !isOpen)}>
          <span class="app-name">
            <Icon tone={TONES[app.health]} />
            <bdi>{app.name}</bdi>
          </span>
          <span class="badges">
            {statuses.map((status) => (
              <StatusBadge key={status} status={status} count={app.counts[status]} />
            ))}
          </span>
          <span class="bar" aria-hidden="true">
            {statuses.toReversed().map((status) => (
              <span key={status} class={STATUS_MARKS[status].tone} style={{ flexGrow: app.counts[status] }} />
            ))}
          </span>
          <span class="zones">
            {app.zones.slice(0, isOpen ? 50 : MAX_ZONES).map(({ name, up, total }) => (
              <span key={name} title={`${up} of ${total} up`}>
                <bdi>{name}</bdi> <b>{up === total ? figure(up) : `${figure(up)}/${figure(total)}`}</b>{' '}
              </span>
            ))}
            {!isOpen && app.zones.length > MAX_ZONES && `and ${app.zones.length - MAX_ZONES} more`}
          </span>
        </button>
      </h3>
      {isOpen && <Members members={members} onSelect={onSelect} />}
    </div>
  );
}

function Members({ members, onSelect }: { members: readonly Member[]; onSelect: Select }) {
  const [shown, more] = useFirst(members, members.length > FEW_INSTANCES ? 4 : FEW_INSTANCES);
  return (
    <div class="members">
      <ul>
        {shown.map(({ app, id, status, override, address, zone }) => (
          <li key={id}>
            <button class="member" aria-haspopup="dialog" onClick={onSelect.bind(undefined, { app, id })}>
              <span>
                <StatusBadge status={status} />
              </span>
              <span class="code one-line" title={id}>
                {override && <span class="tag">override</span>} <bdi>{id}</bdi>
              </span>
              <bdi class="code muted one-line">{address}</bdi>
              <bdi class="muted one-line">{zone}</bdi>
            </button>
          </li>
        ))}
      </ul>
      {more}
    </div>
  );
}

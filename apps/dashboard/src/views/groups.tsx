import type { Drain } from '@rollcall/core/orders';
import type { VersionOverview } from '@rollcall/registry';
import type { ComponentChildren } from 'preact';
import { useMemo } from 'preact/hooks';
import type { App } from '../data/fleet';
import { toneOf } from '../data/graph';
import type { Live } from '../data/live';
import { isStandingBy, type Member } from '../data/member';
import { byName, figure, UNKNOWN } from '../format';
import { GroupDrain } from './drain-control';
import { Badge, Figure, useFirst } from './marks';
import { errorsOf, latencyOf, rateOf } from './traffic';

const FEW_GROUPS = 10;

interface Group {
  /** Empty for the instances that state none. */
  name: string;
  members: Member[];
}

export function Versions({ app, live }: { app: App; live: Live }) {
  const { versions = [] } = live.overview?.services.find(({ name }) => name === app.name) ?? {};
  const figuresOf = ({ name }: Group) => versions.find(({ version }) => version === name);
  const errors = (group: Group): number => figuresOf(group)?.traffic?.errorPercent ?? 0;
  const groups = useMemo(() => groupsOf(app.members, 'version'), [app]);
  const allCalls = versions.reduce((sum, { traffic }) => sum + (traffic?.calls ?? 0), 0);
  return (
    <Groups
      {...{ by: 'version', title: 'Versions', app: app.name, live }}
      // A version that fails must not be among those that are left out.
      groups={groups.length > FEW_GROUPS ? groups.toSorted((a, b) => errors(b) - errors(a)) : groups}
      details={(group) => <VersionFigures members={group.members} version={figuresOf(group)} allCalls={allCalls} />}
    />
  );
}

/** Those of an app, or else of the whole fleet. */
export function Zones({ app, live }: { app?: App; live: Live }) {
  const apps = live.fleet.apps();
  const groups = useMemo(() => groupsOf(app?.members ?? apps.flatMap(({ members }) => members), 'zone'), [app ?? apps]);
  return <Groups {...{ by: 'zone', title: 'Zones', app: app?.name, groups, live }} />;
}

function groupsOf(members: readonly Member[], by: 'version' | 'zone'): Group[] {
  // A drain takes a zone's name in any case.
  const groups = Map.groupBy(members, ({ version = '', zone = '' }) => (by === 'zone' ? zone.toLowerCase() : version));
  return Array.from(groups.values(), (alike) => ({ name: alike[0]?.[by] ?? '', members: alike })).sort((a, b) =>
    byName(a.name, b.name),
  );
}

interface GroupsProps {
  by: 'version' | 'zone';
  title: string;
  app: string | undefined;
  groups: readonly Group[];
  live: Live;
  details?: (group: Group) => ComponentChildren;
}

/** Versions or zones, each of which can be drained whole. It is left out if no instance states one. */
function Groups({ by, title, app, groups, live, details }: GroupsProps) {
  const [shown, more] = useFirst(groups, FEW_GROUPS);
  if (groups.every(({ name }) => name === '')) return null;
  return (
    <section class="panel" aria-label={title}>
      <div class="panel-head">
        <h2>{title}</h2>
      </div>
      <ul>
        {shown.map((group) => {
          const { name, members } = group;
          const drain: Drain = { kind: 'drain', app, [by]: name };
          return (
            <li key={by === 'zone' ? name.toLowerCase() : name} class="group">
              <p>
                <b>{name ? <bdi>{name}</bdi> : `No ${by}`}</b>{' '}
                <span class="muted">
                  {figure(members.filter(({ status }) => status === 'UP').length)} of {figure(members.length)} up
                  {!name && '. These can be drained only one by one.'}
                </span>
              </p>
              {details?.(group)}
              {name && <GroupDrain drain={drain} label={`${by} ${name}${app ? '' : ' of every app'}`} live={live} />}
            </li>
          );
        })}
      </ul>
      {more}
    </section>
  );
}

interface VersionFiguresProps {
  members: readonly Member[];
  version: VersionOverview | undefined;
  /** Of all the app's versions. */
  allCalls: number;
}

function VersionFigures({ members, version, allCalls }: VersionFiguresProps) {
  const { percent, traffic } = version ?? {};
  const up = members.filter(({ status }) => status === 'UP');
  const tone = traffic && toneOf(traffic);
  return (
    <>
      <span class="badges">
        {up.length > 0 && up.every(isStandingBy) && <Badge tone="idle">Stands by</Badge>}
        {tone && <Badge tone={tone}>Fails calls</Badge>}
      </span>
      <dl class="figures">
        {percent !== undefined && <Figure label="share by order" value={`${percent}%`} />}
        <Figure
          label="of the calls"
          value={traffic && allCalls ? `${figure((100 * traffic.calls) / allCalls)}%` : UNKNOWN}
        />
        <Figure label="calls/s" value={rateOf(traffic)} />
        <Figure label="errors" value={errorsOf(traffic)} />
        <Figure label="50% within" value={latencyOf(traffic?.p50Ms)} />
        <Figure label="99% within" value={latencyOf(traffic?.p99Ms)} />
      </dl>
    </>
  );
}

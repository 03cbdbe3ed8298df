import type { LinkStatus, RecentHistory, RegistryStatus } from '@rollcall/registry';
import { useState } from 'preact/hooks';
import type { Live } from '../data/live';
import { clockTime, count, duration, figure, timeOfDay } from '../format';
import { Chart } from './chart';
import { Badge, Icon, STATUS_MARKS, type Tone, useFirst } from './marks';

type Event = RecentHistory['events'][number];

const EVENTS: Record<Event['type'], { tone: Tone; label: string }> = {
  registered: { tone: 'good', label: 'Registered' },
  statusChanged: { tone: 'info', label: 'Status set' },
  cancelled: { tone: 'idle', label: 'Signed off' },
  evicted: { tone: 'bad', label: 'Fell silent' },
};
const LINK_KINDS: Record<LinkStatus['kind'], string> = {
  peer: 'Peer',
  rollcall: 'Peer',
  eureka: 'Eureka peer',
  self: 'This node',
  redis: 'Redis',
  region: 'Region',
  mirror: 'Mirror',
};

export function RegistrySection({ live: { status, history } }: { live: Live }) {
  return (
    <section id="registry" class="panel" aria-labelledby="registry-title">
      <div class="panel-head">
        <h2 id="registry-title">Registry</h2>
        {status && <span class="muted">running for {duration(status.uptimeMs)}</span>}
      </div>
      {status && (
        <>
          <HoldNotice status={status} />
          <Renewals status={status} samples={history.renewals} />
          <Links status={status} />
          <Events events={history.events} nowMs={status.nowMs} />
        </>
      )}
    </section>
  );
}

function HoldNotice({ status: { selfPreservation, nowMs } }: { status: RegistryStatus }) {
  const { enabled, holding, silentInstances, holdRemainingMs = 0 } = selfPreservation;
  if (!enabled) return <p class="muted">Self-preservation is off, so every instance that falls silent is dropped.</p>;
  if (!holding) return null;
  return (
    <p class="notice">
      <b>Silent instances are being kept (self-preservation).</b> {count(silentInstances, 'instance')} fell silent
      together, which is more often a network fault than a crash, so they stay listed. This lasts until their heartbeats
      return, or until {timeOfDay(nowMs + holdRemainingMs)} at the latest (in {duration(holdRemainingMs)}).
    </p>
  );
}

function Renewals({ status, samples }: { status: RegistryStatus; samples: RecentHistory['renewals'] }) {
  const {
    renewalsLastMinute: actual,
    renewalThreshold: threshold,
    expectedRenewalsPerMinute: expected,
    silentInstances,
  } = status.selfPreservation;
  const points = [...samples, { actual, threshold }];
  const top = 1.15 * Math.max(...points.flatMap((point) => [point.actual, point.threshold]));
  return (
    <figure class="renewals">
      <figcaption>
        <h3>Heartbeats a minute</h3>
        <span class="key area">
          {figure(actual)} of {figure(expected)} expected
        </span>
        <span class="key threshold">self-preservation below {figure(threshold)}</span>
      </figcaption>
      <Chart
        label={`${actual} heartbeats in the last minute, against a threshold of ${threshold}`}
        length={points.length}
        top={top}
        series={[
          { kind: 'area', values: points.map((point) => point.actual) },
          { kind: 'threshold', values: points.map((point) => point.threshold) },
        ]}
      />
      <div class="axis muted">
        <span>{duration(status.nowMs - (samples[0]?.atMs ?? status.nowMs))} ago</span>
        {actual < threshold && silentInstances === 0 && (
          <span>none is late; a new instance takes a minute to show</span>
        )}
        <span>now</span>
      </div>
    </figure>
  );
}

function Links({ status: { links, nowMs } }: { status: RegistryStatus }) {
  const others = links.filter(({ kind }) => kind !== 'self');
  return (
    <>
      <h3>Replication</h3>
      {others.length === 0 && <p class="muted">This node runs alone.</p>}
      <ul class="lines">
        {others.map(({ kind, address, state, lagMs, queued, lastExchangeAtMs, lastError }) => (
          <li key={kind + address}>
            <Badge tone={state === 'up' ? 'good' : state === 'down' ? 'bad' : 'info'}>
              {LINK_KINDS[kind]} {state}
            </Badge>
            <span class="code name">{address}</span>
            <span class="muted">
              {state === 'up' && `lag ${lagMs < 2_000 ? `${lagMs} ms` : duration(lagMs)}`}
              {state !== 'up' && (lastExchangeAtMs ? `lag ${duration(nowMs - lastExchangeAtMs)}` : 'never reached')}
              {state !== 'up' && queued > 0 && `, ${figure(queued)} waiting`}
            </span>
            {lastError && (
              <span class="muted below">
                Last error, {duration(nowMs - lastError.atMs)} ago: {lastError.message}
              </span>
            )}
          </li>
        ))}
      </ul>
    </>
  );
}

function Events({ events, nowMs }: { events: readonly Event[]; nowMs: number }) {
  const [wanted, setWanted] = useState('');
  const [shown, more] = useFirst(
    events.filter(({ type }) => !wanted || type === wanted),
    5,
    20,
  );
  return (
    <>
      <div class="panel-head">
        <h3>Recent changes of instances</h3>
        <select
          aria-label="Kind of change"
          onChange={({ currentTarget }) => {
            setWanted(currentTarget.value);
          }}
        >
          <option value="">All</option>
          {Object.entries(EVENTS).map(([type, { label }]) => (
            <option key={type} value={type}>
              {label}
            </option>
          ))}
        </select>
      </div>
      {shown.length === 0 && <p class="muted">None yet.</p>}
      <ul class="lines">
        {shown.map(({ type, app, id, status, atMs }, index) => {
          const showsStatus = type === 'statusChanged' || (type === 'registered' && status !== 'UP');
          const { tone, label } = showsStatus ? STATUS_MARKS[status] : EVENTS[type];
          return (
            <li key={index}>
              <span class="event-kind">
                <Icon tone={tone} /> {label}
              </span>
              <span class="name">
                <bdi>{app}</bdi> <bdi class="code muted">{id}</bdi>
              </span>
              <span class="muted">{clockTime(atMs, nowMs)}</span>
            </li>
          );
        })}
      </ul>
      {more}
    </>
  );
}

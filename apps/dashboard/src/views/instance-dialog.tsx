import type { InstanceKey } from '@rollcall/core';
import { type ComponentChildren, Fragment } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import type { Live } from '../data/live';
import { type Member, pathOf, type WireInstance } from '../data/member';
import { drainsOn } from '../data/orders';
import { hrefOf } from '../data/place';
import { usePolled } from '../data/polling';
import { duration, httpUrl } from '../format';
import { Diagnosis } from './diagnosis';
import { InstanceDrain } from './drain-control';
import { STATUS_MARKS, StatusBadge } from './marks';
import { OrderList } from './order-list';

interface InstanceDialogProps {
  live: Live;
  selected: InstanceKey;
  onClose: () => void;
}

export function InstanceDialog({ live, selected, onClose }: InstanceDialogProps) {
  const dialog = useRef<HTMLDialogElement>(null);
  useEffect(() => dialog.current?.showModal(), []);
  const member = live.fleet.member(selected);
  const nowMs = live.overview?.nowMs ?? Date.now();
  const drains = drainsOn(member ? [member] : [], live.orders);
  return (
    <dialog ref={dialog} onClose={onClose} aria-labelledby="instance-title">
      <div class="panel-head">
        <h2 id="instance-title">
          <bdi>{selected.id}</bdi>
        </h2>
        <button onClick={() => dialog.current?.close()}>Close</button>
      </div>
      {member ? (
        <>
          <Diagnosis member={member} isOrderedOut={drains.length > 0} trouble={live.troubleOf(member)} nowMs={nowMs} />
          <OrderList orders={drains} live={live} />
          <Details member={member} nowMs={nowMs} />
          <InstanceDrain member={member} live={live} />
        </>
      ) : (
        <p>{live.hasFleet ? 'This instance is not registered.' : 'Connecting.'}</p>
      )}
    </dialog>
  );
}

function Details({ member, nowMs }: { member: Member; nowMs: number }) {
  const { app, status, override, address, zone, source, metadata, record } = member;
  // The watch stream carries no heartbeats.
  const { body } = usePolled<{ instance: WireInstance }>(`eureka/apps/${pathOf(member)}`, 2_000);
  const lease = (body?.instance ?? record).leaseInfo;
  const facts: [string, ComponentChildren][] = [
    [
      'App',
      <a key="app" href={hrefOf({ app })}>
        {app}
      </a>,
    ],
    ['Status', <StatusBadge key="status" status={status} />],
    ['Set by an operator', override && STATUS_MARKS[override].label],
    ['Address', record.ipAddr === record.hostName ? address : `${address} (${record.ipAddr})`],
    ['Zone', zone],
    ['Called by the name', record.vipAddress],
    ['Mirrored from', source],
    [source ? 'First seen' : 'Registered', `${duration(nowMs - lease.registrationTimestamp)} ago`],
    ['Last heartbeat', !source && `${duration(nowMs - lease.lastRenewalTimestamp)} ago`],
    [
      'Heartbeats',
      !source && `every ${lease.renewalIntervalInSecs} s; it is dropped after ${lease.durationInSecs} s without one`,
    ],
    ['Home page', linkTo(record.homePageUrl)],
    ['Status page', linkTo(record.statusPageUrl)],
    ['Health check', linkTo(record.healthCheckUrl)],
  ];
  return (
    <>
      <Facts rows={facts.filter(([, value]) => value)} />
      <h3>Metadata</h3>
      {metadata.length > 0 ? <Facts rows={metadata} /> : <p class="muted">None</p>}
    </>
  );
}

function Facts({ rows }: { rows: readonly (readonly [string, ComponentChildren])[] }) {
  return (
    <dl class="facts">
      {rows.map(([name, value]) => (
        <Fragment key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </Fragment>
      ))}
    </dl>
  );
}

function linkTo(text: string | undefined): ComponentChildren {
  const href = text && httpUrl(text);
  if (!href) return text;
  return (
    <a href={href} target="_blank" rel="noopener noreferrer">
      {text}
    </a>
  );
}

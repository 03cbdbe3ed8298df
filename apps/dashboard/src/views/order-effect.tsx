import { covers, describeOrder, type Drain, keyOfOrder } from '@rollcall/core/orders';
import type { Live } from '../data/live';
import { drainsOn, reachOf } from '../data/orders';
import type { OrderRequest } from '../data/send-order';
import { count, figure, listed } from '../format';

/** What giving or lifting an order would do, as far as the page can tell. */
export function OrderEffect({ request: { action, terms }, live }: { request: OrderRequest; live: Live }) {
  if (terms.kind === 'drain') {
    return action === 'give' ? <Draining drain={terms} live={live} /> : <Undraining drain={terms} live={live} />;
  }
  if (terms.kind === 'release') return <p>The other versions will have its calls back, and its command will stop.</p>;
  const release = live.orders.find(({ kind, app }) => kind === 'release' && app === terms.app);
  return (
    <p>
      Every version that is up will get calls, <b>also one that has no share now</b>.{' '}
      {release && `This ends the ${describeOrder(release)}.`}
    </p>
  );
}

function Draining({ drain, live }: { drain: Drain; live: Live }) {
  const reach = reachOf(drain, live.fleet.apps()).map(({ app, members }) => {
    const taken = members.filter(({ status }) => status === 'UP').length;
    return { name: app.name, covered: members.length, taken, left: app.counts.UP - taken };
  });
  const sum = (field: 'covered' | 'left'): number => reach.reduce((total, each) => total + each[field], 0);
  const emptied = reach.filter(({ taken, left }) => taken > 0 && left === 0).map(({ name }) => name);
  const isFleet = drain.app === undefined;
  return (
    <>
      <p>
        Callers will stop choosing {drain.id === undefined ? count(sum('covered'), 'instance') : 'this instance'}
        {isFleet && ` of ${count(reach.length, 'app')}`}.{' '}
        {emptied.length > 0 ? (
          <b class="alarm">No instance of {isFleet ? listed(emptied) : 'the app'} would be left up.</b>
        ) : (
          reach.length > 0 && `That leaves ${figure(sum('left'))} up.`
        )}
      </p>
      <p class="muted">
        It holds until it is lifted,{' '}
        {drain.id === undefined ? 'also for instances that register later' : 'also if the instance restarts'}.
      </p>
    </>
  );
}

function Undraining({ drain, live }: { drain: Drain; live: Live }) {
  const members = reachOf(drain, live.fleet.apps()).flatMap((each) => each.members);
  const others = drainsOn(members, live.orders).filter((other) => keyOfOrder(other) !== keyOfOrder(drain));
  const held = members.filter((member) => others.some((other) => covers(other, member))).length;
  const which = (number: number): string => (drain.id === undefined ? count(number, 'instance') : 'this instance');
  return (
    <>
      {members.length === 0 && <p>No instance that it covers is registered now.</p>}
      {held < members.length && (
        <p>
          Callers will choose {which(members.length - held)} again, if up
          {drain.id === undefined && " and not held by Eureka's own override"}.
        </p>
      )}
      {held > 0 && (
        <p>
          <b>Callers will still avoid {which(held)}</b>, because of{' '}
          {listed(others.map((other) => `the ${describeOrder(other)} (by ${other.by})`))}.
        </p>
      )}
    </>
  );
}

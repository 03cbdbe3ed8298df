import type { Drain } from '@rollcall/core/orders';
import type { Live } from '../data/live';
import { isDrained, type Member } from '../data/member';
import { isInForce, mayOrder } from '../data/orders';
import { OrderButton } from './order-dialog';

/** Gives the drain of a version or a zone, or lifts it if it is in force. */
export function GroupDrain({ drain, label, live }: { drain: Drain; label: string; live: Live }) {
  if (!mayOrder(live.status?.grant, drain.app)) return null;
  return <OrderButton action={isInForce(drain, live.orders) ? 'lift' : 'give'} terms={drain} label={label} />;
}

export function InstanceDrain({ member, live }: { member: Member; live: Live }) {
  const grant = live.status?.grant;
  if (!grant) return null;
  if (!mayOrder(grant, member.app))
    return <p class="actions muted">Your credentials do not allow draining this app.</p>;
  const drain: Drain = { kind: 'drain', app: member.app, id: member.id };
  const isOrdered = isInForce(drain, live.orders);
  return (
    <div class="actions">
      {/* Its record looks the same whether or not an override of Eureka's lies under a wider drain. */}
      {!isOrdered && isDrained(member) && <OrderButton action="lift" terms={drain} />}
      <OrderButton key="own" action={isOrdered ? 'lift' : 'give'} terms={drain} />
    </div>
  );
}

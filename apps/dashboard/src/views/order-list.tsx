import { describeOrder, keyOfOrder, type Order } from '@rollcall/core/orders';
import type { Live } from '../data/live';
import { mayOrder } from '../data/orders';
import { hrefOf } from '../data/place';
import { clockTime } from '../format';
import { Icon, type Shape, useFirst } from './marks';
import { OrderButton } from './order-dialog';

/** In the order of the list, where a release comes first because it is changing. */
const SHAPES: Record<Order['kind'], Shape> = { release: 'steps', split: 'fork', drain: 'idle' };
const KINDS = Object.keys(SHAPES);

/** It is left out if there are none. */
export function OrdersPanel({ orders, live }: { orders: readonly Order[]; live: Live }) {
  if (orders.length === 0) return null;
  return (
    <section id="orders" class="panel" aria-labelledby="orders-title">
      <div class="panel-head">
        <h2 id="orders-title">Orders in force</h2>
      </div>
      <OrderList orders={orders} live={live} />
    </section>
  );
}

export function OrderList({ orders, live }: { orders: readonly Order[]; live: Live }) {
  const [shown, more] = useFirst(
    orders.toReversed().sort((a, b) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind)),
    5,
  );
  return (
    <>
      <ul>
        {shown.map((order) => (
          <OrderRow key={keyOfOrder(order)} order={order} live={live} />
        ))}
      </ul>
      {more}
    </>
  );
}

function OrderRow({ order, live }: { order: Order; live: Live }) {
  const { kind, app, by, atMs, why } = order;
  const description = describeOrder(order);
  const title = <bdi>{description.charAt(0).toUpperCase() + description.slice(1)}</bdi>;
  return (
    <li class="order">
      <Icon tone="info" shape={SHAPES[kind]} />
      <div>
        <b>{app === undefined ? title : <a href={hrefOf({ app })}>{title}</a>}</b>
        {order.kind === 'release' && (
          <>
            <progress aria-label="Its share of the calls" max={100} value={order.percent} />
            <p>
              <bdi>{order.progress}</bdi>
            </p>
          </>
        )}
        <p class="muted">
          By <bdi>{by}</bdi>, since {clockTime(atMs, live.overview?.nowMs ?? atMs)}. <bdi>{why}</bdi>
        </p>
      </div>
      {mayOrder(live.status?.grant, app) && <OrderButton action="lift" terms={order} label={`(${description})`} />}
    </li>
  );
}

import { describeOrder, type Order } from '@rollcall/core/orders';
import type { ServiceOverview } from '@rollcall/registry';
import { clockTime, printable, table, withUnit } from '../terminal';

const HEADING = ['SERVICE', 'VERSION', 'UP', 'SHARE', 'CALLS/S', 'ERRORS', 'P50', 'P99'];

/** Those that concern the app, or all. */
export function ordersFor(app: string | undefined, orders: readonly Order[]): Order[] {
  return orders.filter((order) => app === undefined || order.app === undefined || order.app === app.toUpperCase());
}

/** The figures of each app that has several versions, and the orders. It is empty if there are neither. */
export function versionsAndOrders(services: readonly ServiceOverview[], orders: readonly Order[]): string {
  const rows = services.flatMap(({ name, versions = [] }) =>
    (versions.length > 1 ? versions : []).map(({ version, up, instances, percent, traffic }) => [
      name,
      version || '-',
      `${up}/${instances}`,
      withUnit(percent, '%'),
      withUnit(traffic?.perSecond, ''),
      withUnit(traffic?.errorPercent, '%'),
      withUnit(traffic?.p50Ms, 'ms'),
      withUnit(traffic?.p99Ms, 'ms'),
    ]),
  );
  const lines = orders.flatMap((order) => [
    `- A ${describeOrder(order)}, by ${order.by} at ${clockTime(order.atMs)}.`,
    ...[order.why, order.kind === 'release' && order.progress].flatMap((detail) => (detail ? `  ${detail}` : [])),
  ]);
  return [
    rows.length > 0 ? `\n${table(HEADING, rows, true)}` : '',
    lines.length > 0 ? `\nOrders in force:\n${lines.map(printable).join('\n')}\n` : '',
  ].join('');
}

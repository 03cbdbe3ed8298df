import type { RegistryAdmin } from '@rollcall/client/admin';
import { type Instance, STATUSES, zoneOf } from '@rollcall/core';
import { formatAddress } from '@rollcall/core/addresses';
import { groupByApp, placementOf } from '@rollcall/core/model';
import { covers, type Order } from '@rollcall/core/orders';
import type { Overview } from '@rollcall/registry';
import { count, jsonLine, table } from '../terminal';
import { ordersFor, versionsAndOrders } from './order-lines';

export async function list(admin: RegistryAdmin, app: string | undefined, asJson: boolean): Promise<void> {
  const instances = sorted(await admin.list(app));
  // A Java Eureka has no overview, and a proxy may pass on only Eureka's routes.
  const { services = [], orders: all = [] } = (await admin.overview().catch(() => ({}))) as Partial<Overview>;
  const orders = ordersFor(app, all);
  if (asJson) {
    console.log(
      jsonLine(
        instances.map((instance) => ({
          ...summaryOf(instance),
          orders: orders.filter((order) => concerns(order, instance)),
        })),
      ),
    );
    return;
  }
  const { isTTY } = process.stdout;
  if (instances.length > 0) process.stdout.write(instanceTable(instances));
  if (isTTY) console.log(`${instances.length > 0 ? '\n' : ''}${totals(instances)}`);
  const listed = services.filter(({ name }) => app === undefined || name === app.toUpperCase());
  // A pipe gets the instances alone.
  process[isTTY ? 'stdout' : 'stderr'].write(versionsAndOrders(listed, orders));
}

function concerns(order: Order, instance: Instance): boolean {
  return order.kind === 'drain' ? covers(order, placementOf(instance)) : order.app === instance.app;
}

/** An instance for scripts: flat, with plain numbers, and with null for what it lacks. */
export function summaryOf(instance: Instance) {
  const { app, id, status, overriddenStatus, hostName, ipAddr, port, securePort, metadata } = instance;
  return {
    app,
    id,
    status,
    override: overriddenStatus === 'UNKNOWN' ? null : overriddenStatus,
    host: hostName,
    ipAddr,
    port: port.enabled ? port.number : null,
    securePort: securePort.enabled ? securePort.number : null,
    zone: zoneOf(instance) ?? null,
    version: metadata.version ?? null,
    metadata,
  };
}

export function addressOf({ hostName, port, securePort }: Instance): string {
  return formatAddress(hostName, securePort.enabled ? securePort.number : port.number);
}

export function sorted(instances: readonly Instance[]): Instance[] {
  const { compare } = new Intl.Collator('en', { numeric: true });
  return instances.toSorted((a, b) => compare(a.app, b.app) || compare(a.id, b.id));
}

function instanceTable(instances: readonly Instance[]): string {
  const rows = instances.map((instance) => {
    const { app, id, status, override, zone, version } = summaryOf(instance);
    return [app, id, status, addressOf(instance), zone ?? '-', override ?? '-', version ?? '-'];
  });
  return table(['APP', 'ID', 'STATUS', 'ADDRESS', 'ZONE', 'OVERRIDE', 'VERSION'], rows);
}

/** Such as `3 instances of 2 apps: 1 DOWN, 2 UP`. */
function totals(instances: readonly Instance[]): string {
  if (instances.length === 0) return 'Nothing is registered.';
  const byStatus = STATUSES.map((name) => [instances.filter(({ status }) => status === name).length, name] as const);
  const parts = byStatus.filter(([number]) => number > 0).map((part) => part.join(' '));
  return `${count(instances.length, 'instance')} of ${count(groupByApp(instances).length, 'app')}: ${parts.join(', ')}`;
}

import { type Instance, STATUSES, zoneOf } from '@rollcall/core';
import { formatAddress } from '@rollcall/core/addresses';
import { groupByApp } from '@rollcall/core/model';
import { count, table } from '../terminal';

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

export function instanceTable(instances: readonly Instance[]): string {
  const rows = instances.map((instance) => {
    const { app, id, status, override, zone } = summaryOf(instance);
    return [app, id, status, addressOf(instance), zone ?? '-', override ?? '-'];
  });
  return table(['APP', 'ID', 'STATUS', 'ADDRESS', 'ZONE', 'OVERRIDE'], rows);
}

/** Such as `3 instances of 2 apps: 1 DOWN, 2 UP`. */
export function totals(instances: readonly Instance[]): string {
  if (instances.length === 0) return 'Nothing is registered.';
  const byStatus = STATUSES.map((name) => [instances.filter(({ status }) => status === name).length, name] as const);
  const parts = byStatus.filter(([number]) => number > 0).map((part) => part.join(' '));
  return `${count(instances.length, 'instance')} of ${count(groupByApp(instances).length, 'app')}: ${parts.join(', ')}`;
}

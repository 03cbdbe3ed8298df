import { STATUSES } from '@rollcall/core';
import type { Registry, RegistryApi } from '@rollcall/registry';
import { Counter, Gauge, type Registry as Metrics } from 'prom-client';

export function publishMetrics(metrics: Metrics, registry: Registry, api: RegistryApi): void {
  const gauge = (name: string, help: string, labelNames: string[], collect: (gauge: Gauge) => void): void => {
    new Gauge({
      name: `rollcall_registry_${name}`,
      help,
      labelNames,
      registers: [metrics],
      collect() {
        collect(this);
      },
    });
  };

  gauge('instances', 'Registered instances.', ['status'], (instances) => {
    for (const status of STATUSES) instances.set({ status }, registry.read.count(status));
  });
  gauge('watchers', 'Open watch streams.', [], (watchers) => {
    watchers.set(api.watcherCount);
  });
  gauge(
    'renewals_per_minute',
    'Heartbeats in the last minute, as expected, and the threshold.',
    ['kind'],
    (renewals) => {
      const { renewalsLastMinute, expectedRenewalsPerMinute, renewalThreshold } = registry.selfPreservation();
      renewals.set({ kind: 'actual' }, renewalsLastMinute);
      renewals.set({ kind: 'expected' }, expectedRenewalsPerMinute);
      renewals.set({ kind: 'threshold' }, renewalThreshold);
    },
  );

  const holding = new Gauge({
    name: 'rollcall_registry_self_preservation',
    help: '1 while evictions are held.',
    registers: [metrics],
  });
  registry.on('selfPreservation', (status) => {
    holding.set(Number(status.holding));
  });
  const changes = new Counter({
    name: 'rollcall_registry_changes_total',
    help: 'Changes to the registry.',
    labelNames: ['type'],
    registers: [metrics],
  });
  registry.on('change', ({ type }) => {
    changes.inc({ type });
  });
}

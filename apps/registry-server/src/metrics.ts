import { STATUSES } from '@rollcall/core';
import type { LinkStatus, Registry, RegistryApi, RegistryDnsServer, StateFile } from '@rollcall/registry';
import { Counter, Gauge, type Registry as Metrics } from 'prom-client';
import type { Cluster } from './cluster';

interface Parts {
  registry: Registry;
  api: RegistryApi;
  cluster: Cluster;
  stateFile: StateFile | undefined;
  dns: RegistryDnsServer | undefined;
}

/** One figure, or a figure for each value of the gauge's label. */
type Reading = number | Record<string, number>;

export function publishMetrics(metrics: Metrics, { registry, api, cluster, stateFile, dns }: Parts): void {
  const gauge = (name: string, help: string, read: () => Reading, label = ''): void => {
    new Gauge({
      name: `rollcall_registry_${name}`,
      help,
      labelNames: label ? [label] : [],
      registers: [metrics],
      collect() {
        const reading = read();
        this.reset();
        if (typeof reading === 'number') this.set(reading);
        else for (const [value, figure] of Object.entries(reading)) this.set({ [label]: value }, figure);
      },
    });
  };
  const instances = (): Reading => Object.fromEntries(STATUSES.map((status) => [status, registry.read.count(status)]));
  const renewals = (): Reading => {
    const { renewalsLastMinute, expectedRenewalsPerMinute, renewalThreshold } = registry.selfPreservation();
    return { actual: renewalsLastMinute, expected: expectedRenewalsPerMinute, threshold: renewalThreshold };
  };

  gauge('instances', 'Registered instances.', instances, 'status');
  gauge('watchers', 'Open watch streams.', () => api.watcherCount);
  gauge('renewals_per_minute', 'Heartbeats in the last minute, as expected, and the threshold.', renewals, 'kind');
  gauge('recovering', '1 while instances that a restart has lost may still be coming back.', () =>
    Number(registry.recoveryRemainingMs > 0),
  );
  if (stateFile) gauge('state_file_up', '1 while the state file can be saved.', () => Number(!stateFile.isFailing));
  if (dns) {
    new Counter({
      name: 'rollcall_registry_dns_queries_total',
      help: 'DNS queries.',
      labelNames: ['outcome'],
      registers: [metrics],
      collect() {
        this.reset();
        for (const [outcome, count] of Object.entries(dns.counts)) this.inc({ outcome }, count);
      },
    });
  }
  const perLink = (name: string, help: string, valueOf: (link: LinkStatus) => number): void => {
    const others = (): LinkStatus[] => cluster.links().filter(({ kind }) => kind !== 'self');
    const read = (): Reading => Object.fromEntries(others().map((link) => [link.address, valueOf(link)]));
    gauge(`link_${name}`, help, read, 'address');
  };
  perLink('up', '1 while a peer, Redis or a remote region answers.', ({ state }) => Number(state === 'up'));
  perLink('queued', 'Instances waiting to be sent.', ({ queued }) => queued);
  perLink('lag_seconds', 'How long changes take to get there.', ({ lagMs }) => lagMs / 1000);
  gauge('self_preservation', '1 while evictions are held.', () => Number(registry.selfPreservation().holding));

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

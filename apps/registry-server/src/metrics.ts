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

export function publishMetrics(metrics: Metrics, { registry, api, cluster, stateFile, dns }: Parts): void {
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
  gauge('recovering', '1 while instances that a restart has lost may still be coming back.', [], (recovering) => {
    recovering.set(Number(registry.recoveryRemainingMs > 0));
  });
  if (stateFile) {
    gauge('state_file_up', '1 while the state file can be saved.', [], (up) => {
      up.set(Number(!stateFile.isFailing));
    });
  }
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
    gauge(`link_${name}`, help, ['address'], (links) => {
      links.reset();
      for (const link of cluster.links()) if (link.kind !== 'self') links.set({ address: link.address }, valueOf(link));
    });
  };
  perLink('up', '1 while a peer, Redis or a remote region answers.', ({ state }) => Number(state === 'up'));
  perLink('queued', 'Instances waiting to be sent.', ({ queued }) => queued);
  perLink('lag_seconds', 'How long changes take to get there.', ({ lagMs }) => lagMs / 1000);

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

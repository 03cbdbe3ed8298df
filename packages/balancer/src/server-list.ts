import type { Discovery, Instance } from '@rollcall/core';
import { followedBy, ListTracker, without } from '@rollcall/core/internal';
import { parseServer, type Server, type ServerAddress, serverOf } from './server';

/** Where a balancer gets its servers. */
export interface ServerList {
  /**
   * With no updater it is asked before every choice, so it must answer from memory, with the same array until
   * something changes. With one, it may take its time.
   */
  servers(): readonly Server[] | Promise<readonly Server[]>;
  /** Told of each failed try while no server of the list takes connections, so that it can ask its source again. */
  onUnreachable?(): void;
}

export function staticServerList(addresses: readonly ServerAddress[]): ServerList {
  const servers = addresses.map(parseServer);
  return { servers: () => servers };
}

/** The `UP` instances of a service. */
export function discoveryServerList(discovery: Discovery, service: string): ServerList {
  const tracker = new ListTracker<Instance>();
  const serversByInstance = new Map<Instance, Server | undefined>();
  let known: readonly Instance[] | undefined;
  let servers: readonly Server[] = [];
  return {
    servers() {
      const instances = discovery.instances(service);
      if (instances === known) return servers;
      known = instances;
      const { removed, added } = tracker.changesTo(instances);
      const gone = removed.flatMap((instance) => serversByInstance.get(instance) ?? []);
      for (const instance of removed) serversByInstance.delete(instance);
      for (const instance of added)
        serversByInstance.set(instance, serversByInstance.get(instance) ?? serverOf(instance));
      const come = added.flatMap((instance) => serversByInstance.get(instance) ?? []);
      return (servers = followedBy(without(servers, gone), come));
    },
    onUnreachable: () => discovery.refresh?.(),
  };
}

import type { Discovery, Instance } from '@rollcall/core';
import { parseServer, type Server, type ServerAddress, serverOf } from './server';

/** Where a balancer gets its servers. */
export interface ServerList {
  /**
   * With no updater it is asked before every choice, so it must answer from memory, with the same array until
   * something changes. With one, it may take its time.
   */
  servers(): readonly Server[] | Promise<readonly Server[]>;
}

export function staticServerList(addresses: readonly ServerAddress[]): ServerList {
  const servers = addresses.map(parseServer);
  return { servers: () => servers };
}

/** The `UP` instances of a service. */
export function discoveryServerList(discovery: Discovery, service: string): ServerList {
  let known: readonly Instance[] | undefined;
  let servers: readonly Server[] = [];
  return {
    servers() {
      const instances = discovery.instances(service);
      if (instances !== known) servers = instances.flatMap((instance) => serverOf(instance) ?? []);
      known = instances;
      return servers;
    },
  };
}

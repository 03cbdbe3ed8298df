import type { Discovery, Instance } from '@rollcall/core';
import { type Server, serverOf } from './server';

/** Where a balancer gets its servers. */
export interface ServerList {
  /** Asked before every choice, so it answers from memory, with the same array until something changes. */
  servers(): readonly Server[];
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

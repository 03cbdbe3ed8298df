import type { Server } from '@rollcall/call';
import type { Discovery, Instance, TrafficBook } from '@rollcall/core';
import { followedBy, ListTracker, without } from '@rollcall/core/collections';
import { quote } from '@rollcall/core/errors';
import { nearestName } from '@rollcall/core/text';
import { type Absence, NoInstance } from './no-instance';
import { parseServer, type ServerAddress, serverOf } from './server-addresses';

/** Where a balancer gets its servers. */
export interface ServerList {
  /**
   * With no updater it is asked before every choice, so it must answer from memory, with the same array until
   * something changes. With one, it may take its time.
   */
  servers(): readonly Server[] | Promise<readonly Server[]>;
  /** Told of each failed try while no server of the list takes connections, so that it can ask its source again. */
  onUnreachable?(): void;
  /** A sentence for the error, asked for when the list is empty. */
  whyEmpty?(): string;
  /** @internal The same for a program, with the name that was looked up. */
  absence?(): { service: string; absence: Absence };
  /** Where calls to these servers are counted for the dashboard. */
  readonly traffic?: TrafficBook;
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
    whyEmpty: whyEmptyIn(discovery, service),
    absence: () => ({ service, absence: absenceIn(discovery, service) }),
    traffic: discovery.traffic,
  };
}

export function emptyListError(name: string, list: ServerList): NoInstance {
  const { service = name, absence = 'down' } = list.absence?.() ?? {};
  const why = list.whyEmpty?.() ?? 'Check that one is registered.';
  return new NoInstance(service, absence, `No instance of ${quote(name)} is up. ${why}`);
}

function absenceIn(discovery: Discovery, service: string): Absence {
  if (discovery.instances(service).length > 0 || discovery.services().includes(service.toLowerCase())) return 'down';
  return discovery.isIncomplete === true || discovery.whyUnknown?.(service) !== undefined ? 'unread' : 'unlisted';
}

/** Every refused call asks, so the search for a near name is kept until the names change. */
function whyEmptyIn(discovery: Discovery, service: string): () => string {
  let last: { names: readonly string[]; reason: string } | undefined;
  const reasonAmong = (names: readonly string[]): string => {
    if (names.includes(service.toLowerCase()))
      return 'It is registered, but with no instance that is UP and has a port.';
    const meant = nearestName(service, names);
    return meant ? `No service has that name; did you mean ${quote(meant)}?` : 'Check that one is registered.';
  };
  return () => {
    const names = discovery.services();
    if (last?.names !== names) last = { names, reason: reasonAmong(names) };
    return discovery.whyUnknown?.(service) ?? last.reason;
  };
}

import { ListTracker } from '@rollcall/core/collections';
import type { Server } from '../server';
import { ServerRecord, type ServerStats } from './server-stats';

/** Stands in until the first reply. */
const ASSUMED_LATENCY_MS = 30;

export interface ZoneStats {
  readonly serverCount: number;
  /** Set aside or dead. */
  readonly unavailableCount: number;
  /** Active requests for each available server; Infinity if there is none. */
  readonly load: number;
}

/** What rules and filters may consult. It lasts through every refresh of the list that still has the server. */
export interface BalancerStats {
  of(server: Server): ServerStats;
  /** Zone names are case-insensitive. */
  zone(name: string): ZoneStats;
  /** The zones of all listed servers, in lower case. */
  readonly zoneNames?: readonly string[];
  /** A moving average of all good replies. */
  readonly typicalLatencyMs: number;
}

interface Zone {
  activeRequests: number;
  serverCount: number;
  unavailable: ServerRecord[];
}

export function zoneKey(server: Server): string {
  return server.zone?.toLowerCase() ?? '';
}

function newZone(): Zone {
  return { activeRequests: 0, serverCount: 0, unavailable: [] };
}

export class StatsTable implements BalancerStats {
  zoneNames: readonly string[] = [];
  readonly #tracker = new ListTracker<Server>();
  readonly #records = new Map<Server, ServerRecord>();
  readonly #byIdentity = new Map<string, ServerRecord>();
  /** A list may have one server twice, as two objects or as the same. */
  readonly #servers = new Map<ServerRecord, Server[]>();
  readonly #zones = new Map<string, Zone>();
  #typicalLatencyMs: number | undefined;

  get typicalLatencyMs(): number {
    return this.#typicalLatencyMs ?? ASSUMED_LATENCY_MS;
  }

  /** A server that is not in the list gets a record that nothing keeps. */
  of(server: Server): ServerRecord {
    return this.#records.get(server) ?? new ServerRecord(server.id, -Infinity, newZone());
  }

  /** The record of the same process, though another list may describe it. */
  sameAs(server: Server): ServerRecord | undefined {
    return this.#byIdentity.get(identityOf(server));
  }

  zone(name: string): ZoneStats {
    const { activeRequests, serverCount, unavailable } = this.#zones.get(name.toLowerCase()) ?? newZone();
    const active = unavailable.reduce((rest, record) => rest - record.activeRequests, activeRequests);
    const available = serverCount - unavailable.length;
    return { serverCount, unavailableCount: unavailable.length, load: available > 0 ? active / available : Infinity };
  }

  observeGoodReply(elapsedMs: number): void {
    const typicalMs = this.#typicalLatencyMs ?? elapsedMs;
    this.#typicalLatencyMs = typicalMs + 0.05 * (elapsedMs - typicalMs);
  }

  /** A record lasts while the list has an object for its server. */
  setServers(servers: readonly Server[], nowMs: number): void {
    const { removed, added } = this.#tracker.changesTo(servers);
    const joinedAtMs = this.#records.size > 0 ? nowMs : -Infinity;
    for (const server of added) this.#add(server, joinedAtMs);
    for (const server of removed) this.#remove(server);
    this.zoneNames = [...this.#zones.keys()];
  }

  /** Empty for a record that has ended. */
  serversOf(record: ServerRecord): readonly Server[] {
    return this.#servers.get(record) ?? [];
  }

  #add(server: Server, joinedAtMs: number): void {
    const [key, identity] = [zoneKey(server), identityOf(server)];
    const zone = this.#zones.get(key) ?? newZone();
    const record = this.#byIdentity.get(identity) ?? new ServerRecord(server.id, joinedAtMs, zone);
    zone.serverCount++;
    this.#zones.set(key, zone);
    this.#records.set(server, record);
    this.#byIdentity.set(identity, record);
    this.#servers.set(record, [...this.serversOf(record), server]);
  }

  #remove(server: Server): void {
    const zone = this.#zones.get(zoneKey(server));
    if (zone && --zone.serverCount === 0) this.#zones.delete(zoneKey(server));
    const record = this.of(server);
    const servers = this.#servers.get(record) ?? [];
    servers.splice(servers.indexOf(server), 1);
    if (!servers.includes(server)) this.#records.delete(server);
    if (servers.length > 0) return;
    this.#servers.delete(record);
    this.#byIdentity.delete(identityOf(server));
  }

  setUnavailable(servers: readonly Server[]): void {
    for (const zone of this.#zones.values()) zone.unavailable = [];
    for (const server of servers) this.#zones.get(zoneKey(server))?.unavailable.push(this.of(server));
  }
}

/** An id that comes back at another address is another process. */
export function identityOf(server: Server): string {
  return `${server.origin} ${server.id} ${zoneKey(server)}`;
}

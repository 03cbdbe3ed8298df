import { type AccessControl, createInstance, type Instance, type Metadata } from '@rollcall/core';
import { messageOf, quote } from '@rollcall/core/errors';
import { warningOnce } from '@rollcall/core/logging';
import { SOURCE_KEY } from '@rollcall/core/model';
import type { Mirror } from '../leases/held-lease';
import { withOwnWeight } from '../leases/orders/weights';
import type { Registry } from '../leases/registry';
import type { Sighting } from './source';

interface SourcedGroup {
  readonly source: string;
  readonly mirror: Mirror;
  readonly group: string;
  readonly sightings: readonly Sighting[];
}

/** Keeps the registry's mirrored instances equal to what the sources last said. The work is for one app at a time. */
export class Listing {
  readonly warn: (message: string) => void;
  readonly #apps = new Map<string, { groups: Map<string, SourcedGroup>; isWithheld: boolean }>();
  /** Apps whose registered instances have changed. */
  readonly #stale = new Set<string>();
  /** Instances that share their metadata at the source share it here. */
  readonly #marked = new WeakMap<Metadata, Metadata>();

  constructor(
    private readonly registry: Registry,
    private readonly guard: { access: AccessControl | undefined; sharedApps: ReadonlySet<string> },
  ) {
    this.warn = warningOnce(registry.internals.logger);
  }

  put(app: string, group: SourcedGroup): void {
    const entry = this.#apps.get(app) ?? { groups: new Map<string, SourcedGroup>(), isWithheld: this.#isTaken(app) };
    const key = `${group.source} ${group.group}`;
    if (group.sightings.length > 0) entry.groups.set(key, group);
    else entry.groups.delete(key);
    if (entry.groups.size > 0) this.#apps.set(app, entry);
    else this.#apps.delete(app);
    this.#show(app);
  }

  noteRegistered(app: string): void {
    if (this.#apps.has(app)) this.#stale.add(app);
  }

  /** Catches up with registrations, and with `checksTokens` also with edits to the tokens. */
  settle({ checksTokens }: { checksTokens: boolean }): void {
    for (const [app, entry] of checksTokens ? this.#apps : []) {
      if (entry.isWithheld === this.#isTaken(app)) continue;
      entry.isWithheld = !entry.isWithheld;
      this.#stale.add(app);
    }
    for (const app of this.#stale) this.#show(app);
  }

  /** Whoever may name a service in the other system could otherwise take the traffic that a token protects. */
  #isTaken(app: string): boolean {
    const { access, sharedApps } = this.guard;
    if (!access || sharedApps.has(app)) return false;
    const isTaken = [app, ...this.registry.read.appsKnownAs(app)].some((name) => access.appsReserving(name).length > 0);
    if (isTaken)
      this.warn(
        `${quote(app)} is not mirrored, as a token holds that name; to allow it, list it in rollcall.registry.shared-apps`,
      );
    return isTaken;
  }

  #show(app: string): void {
    const { mirrored, replica } = this.registry.internals;
    const entry = this.#apps.get(app);
    const held = [...(replica.leasesByApp().get(app)?.values() ?? [])];
    const registered = held.flatMap(({ mirror, instance }) => (mirror ? [] : instance));
    // A process that also registers, or that two sources list, must not get a double share or slip past a drain.
    const taken = new Set(registered.flatMap((instance) => [instance.id, ...addressesOf(instance)]));
    const candidates = [...(entry && !entry.isWithheld ? entry.groups.values() : [])]
      .flatMap((group) => group.sightings.map((sighting) => ({ group, sighting, rank: rankOf(sighting) })))
      .sort((a, b) => a.rank - b.rank);
    const shown = new Set<string>();
    for (const { group, sighting } of candidates) {
      const { id, host, port } = sighting;
      if (taken.has(id) || taken.has(`${host} ${port}`)) continue;
      taken.add(id).add(`${host} ${port}`);
      shown.add(id);
      try {
        mirrored.put(this.#recordOf(app, sighting, group.source), group.mirror);
      } catch (error) {
        this.warn(`An instance of ${quote(app)} is not mirrored. ${messageOf(error)}`);
      }
    }
    // After the new ones have come, so that callers are never left with none in between.
    for (const { instance } of held) if (!shown.has(instance.id)) mirrored.remove(instance);
    this.#stale.delete(app);
  }

  #recordOf(
    app: string,
    { id, host, port, isSecure, status: stated, metadata: own }: Sighting,
    source: string,
  ): Instance {
    const { mirrored, isCopying } = this.registry.internals;
    // Neither system tells an instance that is not ready yet from one that has failed, and a deploy is no problem.
    const before = mirrored.get({ app, id })?.state.instance.status ?? (isCopying ? 'DOWN' : 'STARTING');
    const status = stated === 'DOWN' && before === 'STARTING' ? before : stated;
    const metadata = this.#marked.get(own) ?? { ...own, [SOURCE_KEY]: source };
    this.#marked.set(own, metadata);
    const name = app.toLowerCase();
    return withOwnWeight(
      createInstance({
        id,
        app,
        hostName: host,
        status,
        metadata,
        port: { number: port, enabled: !isSecure },
        securePort: isSecure ? { number: port, enabled: true } : undefined,
        vipAddress: name,
        secureVipAddress: name,
      }),
    );
  }
}

/** A pod with both kinds of address is listed by IPv4. An address that has been given to a new pod is that pod's. */
function rankOf({ host, status }: Sighting): number {
  return 2 * Number(host.includes(':')) + Number(status !== 'UP');
}

function addressesOf({ hostName, ipAddr, port, securePort }: Instance): string[] {
  const ports = [port, securePort].filter(({ enabled }) => enabled);
  return ports.flatMap(({ number }) => [`${hostName} ${number}`, `${ipAddr} ${number}`]);
}

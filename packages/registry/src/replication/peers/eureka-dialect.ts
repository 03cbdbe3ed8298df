import { decodeApplications, decodeInstance, type Instance, type InstanceKey } from '@rollcall/core';
import { instancesOf, keyOf } from '@rollcall/core/model';
import { bodyOf } from '../../http/caller';
import { type HeldLease, isSilent } from '../../leases/held-lease';
import type { Internals } from '../../leases/internals';
import { isOvertaken } from '../../leases/record/late-writes';
import { imposedStatus, isLive, overrideStamp } from '../../leases/record/record-state';
import { wallMsOf } from '../../leases/record/stamp';
import type { Registry } from '../../leases/registry';
import type { Pending } from '../outbox';
import type { Channel, Comparison, Dialect } from './dialect';
import { BATCH_PATH, type BatchItem, decodeResults, encodeBatch } from './eureka-batch';
import {
  copyOfListed,
  hasLaterOverride,
  isLongDead,
  isSameRegistration,
  LOCAL_ONLY,
  quietMsOfListed,
} from './eureka-list';
import { itemsForMirrored, mirroredDiffering } from './eureka-mirrored';

const FROM_PEER = { fromPeer: true, mayBeLate: true };

/** Eureka's own batch protocol, for a Java peer. */
export class EurekaDialect implements Dialect {
  readonly kind = 'eureka';
  /** Seldom, as it takes the peer's whole list. Heartbeats repair most differences in between. */
  readonly compareEveryMs = 300_000;
  readonly lacksOrders = true;
  readonly #registry: Registry;
  readonly #internals: Internals;
  readonly #channel: Channel;

  constructor(registry: Registry, channel: Channel) {
    this.#registry = registry;
    this.#internals = registry.internals;
    this.#channel = channel;
  }

  async send(batch: readonly Pending[]): Promise<void> {
    const items = batch.flatMap((pending) => this.#itemsFor(pending));
    const reply = await this.#channel.call(`${BATCH_PATH}/`, { body: encodeBatch(items) });
    const results = decodeResults(bodyOf(reply));
    for (const [index, item] of results.length === items.length ? items.entries() : []) {
      const { statusCode, instance } = results[index] ?? {};
      if (statusCode === 404 && item.action !== 'Cancel' && item.action !== 'Register')
        this.#channel.queue(item, 'record');
      if (statusCode === 409 && instance) this.#adopt(instance);
    }
    for (const pending of batch)
      if (pending.parts.includes('check') && !this.#internals.mirrored.get(pending)) await this.#check(pending);
  }

  async compare(): Promise<Comparison> {
    const { replica, mirrored, clock, isCopying } = this.#internals;
    const reply = await this.#channel.call(`apps/${LOCAL_ONLY}`, { isLarge: true });
    // It refuses reads while it starts, and takes writes all the same.
    if (reply.status === 403 || reply.status === 503) return { differing: [], isComplete: false };
    const { applications } = decodeApplications(bodyOf(reply), 'json', this.#internals.skipped);
    const listed = instancesOf(applications);
    const peerWallMs = Date.parse(reply.headers.date ?? '') || clock.wallMs();

    const differing: InstanceKey[] = [];
    for (const theirs of listed) {
      const ours = replica.plainRecordOf(theirs);
      const known = replica.copyOf(theirs)?.state;
      if (ours || (known && !isLive(known))) {
        const isSame = ours?.overriddenStatus === theirs.overriddenStatus && isSameRegistration(ours, theirs);
        if (!isSame) differing.push(theirs);
      } else if (known) {
        this.#internals.absorb({
          app: theirs.app,
          id: theirs.id,
          state: known,
          quietMs: quietMsOfListed(theirs, peerWallMs),
        });
        if (replica.leaseOf(theirs)) differing.push(theirs);
      } else if (isCopying || !isLongDead(theirs, peerWallMs)) {
        this.#internals.absorb(copyOfListed(theirs, clock.wallMs()));
      }
    }
    const keys = new Set(listed.map(keyOf));
    const lacking = replica.roll().filter((key) => !keys.has(keyOf(key)) && this.#isRenewingHere(replica.leaseOf(key)));
    return { differing: [...differing, ...lacking, ...mirroredDiffering(mirrored, listed)], isComplete: true };
  }

  #itemsFor({ app, id, parts }: Pending): BatchItem[] {
    const { replica } = this.#internals;
    const mirrored = this.#internals.mirrored.get({ app, id });
    if (mirrored) return itemsForMirrored(mirrored, parts);
    const items: BatchItem[] = parts.includes('cancellation') ? [{ action: 'Cancel', app, id }] : [];
    const lease = replica.leaseOf({ app, id });
    const instance = replica.plainRecordOf({ app, id });
    if (!lease || !instance) return items;
    const { state } = lease;
    // The override goes first, as it would replace the status of a registration that says DOWN.
    if (parts.includes('override')) {
      const status = imposedStatus(state);
      items.push({ action: status ? 'StatusUpdate' : 'DeleteStatusOverride', app, id, instance, status });
    }
    if (parts.includes('record') || items[0]?.action === 'Cancel') {
      items.push({ action: 'Register', app, id, instance });
    } else if (parts.includes('renewal') && !isSilent(lease, this.#registry.uptimeMs)) {
      items.push({ action: 'Heartbeat', app, id, instance });
    }
    return items;
  }

  /** Settles a difference by the peer's live record, as its lists lag. All our earlier writes have reached it. */
  async #check(key: InstanceKey): Promise<void> {
    const { replica } = this.#internals;
    const path = [key.app, key.id].map(encodeURIComponent).join('/');
    const reply = await this.#channel.call(`apps/${path}`);
    if (reply.status === 404 && this.#isRenewingHere(replica.leaseOf(key))) this.#channel.queue(key, 'record');
    const known = replica.copyOf(key)?.state;
    if (reply.status !== 200 || !known) return;
    const theirs = decodeInstance(reply.text, 'json');
    if (!isLive(known)) {
      if (isOvertaken(known, theirs)) this.#channel.queue(key, 'cancellation');
      else this.#adopt(theirs);
      return;
    }
    if ((imposedStatus(known) ?? 'UNKNOWN') !== theirs.overriddenStatus) {
      if (hasLaterOverride(theirs, wallMsOf(overrideStamp(known)))) this.#adoptOverride(theirs);
      else this.#channel.queue(key, 'override');
      // The override alone may be why the two statuses differ.
      if (theirs.dirtyAtMs === replica.leaseOf(key)?.instance.dirtyAtMs) return;
    }
    const ours = replica.plainRecordOf(key);
    if (!ours || isSameRegistration(ours, theirs)) return;
    if (isOvertaken(known, theirs)) this.#channel.queue(key, 'record');
    else this.#adopt(theirs);
  }

  #adopt(theirs: Instance): void {
    this.#internals.unlessSkipped(() => {
      this.#registry.register(theirs, FROM_PEER);
    });
  }

  #adoptOverride({ app, id, status, overriddenStatus }: Instance): void {
    if (overriddenStatus === 'UNKNOWN') this.#registry.removeOverride(app, id, status, FROM_PEER);
    else this.#registry.overrideStatus(app, id, overriddenStatus, FROM_PEER);
  }

  /** Any other instance that the peer lacks may have been cancelled there, and must not be brought back. */
  #isRenewingHere(lease: Readonly<HeldLease> | undefined): boolean {
    return lease?.heardFrom === 'client' && !isSilent(lease, this.#registry.uptimeMs);
  }
}

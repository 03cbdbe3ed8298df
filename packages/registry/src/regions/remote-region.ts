import { type Applications, decodeApplications, type Instance } from '@rollcall/core';
import type { Endpoint } from '@rollcall/core/addresses';
import { instancesOf, keyOf, StatusTally } from '@rollcall/core/model';
import { bodyOf, type Caller } from '../http/caller';
import { AppTable } from '../leases/app-table';
import { DeltaWindow } from '../leases/delta-window';
import type { Internals } from '../leases/internals';
import { LinkHealth } from '../replication/link-health';
import { LOCAL_ONLY } from '../replication/peers/eureka-list';

/** What a merged view needs of this registry or of another region. Lists keep their identity while unchanged. */
export interface Source {
  applications(): Pick<Applications, 'applications'>;
  delta(): Pick<Applications, 'version' | 'applications'>;
  instance(app: string, id: string): Instance | undefined;
}

export interface RegionParts {
  endpoint: Endpoint;
  /** Upper-case names; undefined for all. */
  apps: ReadonlySet<string> | undefined;
  caller: Caller;
  deltas: boolean;
  timeoutMs: number;
  internals: Internals;
}

/** A read-only copy of another region's registry. It stays as it was while that is out of reach. */
export class RemoteRegion implements Source {
  readonly health: LinkHealth;
  hasBeenTried = false;
  readonly #parts: RegionParts;
  /** With those that are not shown, as the region's hash code counts them. */
  readonly #all = new Map<string, Instance>();
  readonly #shown = new AppTable<Instance>((instance) => instance);
  readonly #window: DeltaWindow;
  #isInStep = false;

  constructor(parts: RegionParts) {
    const { deltaRetentionMs, maxInstances } = parts.internals.options;
    this.#parts = parts;
    this.#window = new DeltaWindow(deltaRetentionMs, maxInstances);
    this.health = new LinkHealth('Reading the region at', `${parts.endpoint.eurekaUrl}/`, parts.internals);
  }

  applications(): Pick<Applications, 'applications'> {
    return { applications: this.#shown.applications() };
  }

  delta(): Pick<Applications, 'version' | 'applications'> {
    return { version: this.#window.version, applications: this.#window.applications() };
  }

  instance(app: string, id: string): Instance | undefined {
    return this.#shown.get(app, id);
  }

  async refresh(signal: AbortSignal): Promise<void> {
    try {
      const mayUseDelta = this.#isInStep && this.#parts.deltas;
      this.#isInStep = false;
      if (!mayUseDelta || !(await this.#applyDelta(signal))) await this.#replace(signal);
      this.#isInStep = true;
      this.health.succeeded();
    } catch (error) {
      if (!signal.aborted) this.health.failed(error);
    }
    this.hasBeenTried = true;
    this.#window.trim(this.#parts.internals.clock.monotonicMs());
  }

  /** Resolves to whether the copy now matches. */
  async #applyDelta(signal: AbortSignal): Promise<boolean> {
    const reply = await this.#get('apps/delta', signal);
    if (reply.status === 403) return false;
    const delta = this.#decode(bodyOf(reply));
    for (const instance of instancesOf(delta.applications)) this.#apply(instance);
    return StatusTally.of(this.#all.values()).hashCode === delta.hashCode;
  }

  async #replace(signal: AbortSignal): Promise<void> {
    const { applications } = this.#decode(bodyOf(await this.#get('apps/', signal)));
    const listed = new Map(instancesOf(applications).map((record) => [keyOf(record), record]));
    for (const [key, known] of this.#all) if (!listed.has(key)) this.#apply({ ...known, action: 'DELETED' });
    for (const instance of listed.values()) this.#apply(instance);
  }

  #apply(instance: Instance): void {
    const { apps, internals } = this.#parts;
    const { app, id } = instance;
    const known = this.#all.get(keyOf(instance));
    const isGone = instance.action === 'DELETED';
    const isSame = known?.updatedAtMs === instance.updatedAtMs && known.status === instance.status;
    if (isGone ? !known : isSame) return;
    if (!known && this.#all.size >= internals.options.maxInstances) {
      throw new Error(`It lists more than the limit of ${internals.options.maxInstances} instances.`);
    }
    if (isGone) this.#all.delete(keyOf(instance));
    else this.#all.set(keyOf(instance), instance);
    if (apps && !apps.has(app)) return;
    if (isGone) this.#shown.delete(app, id);
    else this.#shown.set(app, id, instance);
    this.#window.record(instance, internals.clock.monotonicMs());
  }

  #get(path: string, signal: AbortSignal) {
    const { caller, endpoint, timeoutMs } = this.#parts;
    // Two regions that read each other would otherwise hand an instance back and forth for ever.
    return caller.call({ endpoint, url: `${endpoint.eurekaUrl}/${path}${LOCAL_ONLY}`, timeoutMs, signal });
  }

  #decode(text: string): Applications {
    return decodeApplications(text, 'json', this.#parts.internals.skipped);
  }
}

import {
  type Applications,
  decodeApplication,
  decodeApplications,
  type Instance,
  type OnUnreadable,
} from '@rollcall/core';
import { RECOVERING_HEADER, TAKES_PARTIAL_HEADER } from '@rollcall/core/codec';
import { instancesOf, keyOf } from '@rollcall/core/model';
import { eurekaPath } from '../connection/eureka-path';
import type { RegistryConnection } from '../connection/registry-connection';
import type { ResolvedOptions } from '../options';
import type { InstanceCache } from './instance-cache';

export interface FollowerParts {
  connection: RegistryConnection;
  cache: InstanceCache;
  options: ResolvedOptions;
  /** Upper-case names; undefined for all. */
  apps: readonly string[] | undefined;
  onUnreadable: OnUnreadable;
  /** What the backup file held, until the cache has been filled some other way. */
  takeBackup: () => Instance[];
  /** For how much longer the registry may lack instances after a restart; 0 if it does not. */
  onRecovery: (remainingMs: number) => void;
  signal: AbortSignal;
}

/** Brings the cache up to date through Eureka's own routes. */
export class Poller {
  readonly #parts: FollowerParts;
  readonly #query: string;
  #hasFetched = false;
  #recoveringMs = 0;

  constructor(parts: FollowerParts) {
    this.#parts = parts;
    const regions = Object.keys(parts.options.remoteRegions ?? {});
    this.#query = regions.length > 0 ? `?regions=${regions.map(encodeURIComponent).join(',')}` : '';
  }

  /** Instances are on their way back then, so the next poll must not be long after. */
  get recoveringMs(): number {
    return this.#recoveringMs;
  }

  /** `afterOutage` says that the last try failed. */
  async poll(afterOutage: boolean): Promise<void> {
    const { cache, options, apps } = this.#parts;
    if (this.#hasFetched && options.deltas && !apps) {
      const delta = await this.#fetchDelta();
      for (const instance of instancesOf(delta?.applications ?? [])) cache.apply(instance);
      if (delta?.hashCode === cache.hashCode()) return;
      if (delta) options.logger.debug({ hashCode: delta.hashCode }, 'The hash code differs; fetching in full');
    }
    await this.#replace(await this.#fetchAll(), afterOutage);
    this.#hasFetched = true;
  }

  /**
   * An instance that really left is in the delta as deleted. One that is merely missing was lost by a registry that
   * restarted, and is kept. Where deltas are refused, an outage or the registry's word shows a restart.
   */
  async #replace(instances: Instance[], afterOutage: boolean): Promise<void> {
    const { cache } = this.#parts;
    const listed = new Set(instances.map(keyOf));
    const isAnyMissing = cache.all().some((known) => !listed.has(keyOf(known)));
    const delta = isAnyMissing ? await this.#fetchDelta() : undefined;
    cache.replace(instances, () => delta !== undefined || afterOutage || this.#recoveringMs > 0);
    for (const instance of instancesOf(delta?.applications ?? [])) {
      if (instance.action === 'DELETED' && !listed.has(keyOf(instance))) cache.apply(instance);
    }
  }

  async #fetchAll(): Promise<Instance[]> {
    const { apps, onUnreadable } = this.#parts;
    // The route for one app knows nothing of regions.
    if (!apps || this.#query) {
      const all = await this.#get(`apps/${this.#query}`, [], (body) => decodeApplications(body, 'json', onUnreadable));
      return instancesOf(all?.applications ?? []).filter(({ app }) => apps?.includes(app) ?? true);
    }
    const instances: Instance[][] = [];
    for (const app of apps) {
      const found = await this.#get(eurekaPath(app), [404], (body) => decodeApplication(body, 'json', onUnreadable));
      instances.push([...(found?.instances ?? [])]);
    }
    return instances.flat();
  }

  #fetchDelta(): Promise<Applications | undefined> {
    return this.#get(`apps/delta${this.#query}`, [403, 404], (body) =>
      decodeApplications(body, 'json', this.#parts.onUnreadable),
    );
  }

  /** Undefined for a tolerated status. */
  #get<Document>(path: string, tolerate: number[], decode: (body: string) => Document): Promise<Document | undefined> {
    const { connection, options, onRecovery, signal } = this.#parts;
    return connection.request({
      method: 'GET',
      path,
      headers: { [TAKES_PARTIAL_HEADER]: 'true' },
      tolerate,
      read: (status, body, headers) => {
        this.#recoveringMs = Number(headers[RECOVERING_HEADER]) || 0;
        onRecovery(this.#recoveringMs);
        return tolerate.includes(status) ? undefined : decode(body);
      },
      timeoutMs: options.fetchTimeoutMs,
      signal,
    });
  }
}

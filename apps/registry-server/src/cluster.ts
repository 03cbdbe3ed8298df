import type { Logger } from '@rollcall/core';
import { readOptions } from '@rollcall/core/options';
import {
  type LinkStatus,
  Mirrors,
  PeerReplication,
  RedisReplication,
  type Registry,
  RemoteRegions,
} from '@rollcall/registry';
import { MIRRORS_OPTIONS } from '@rollcall/registry/options';
import type { Shell } from '@rollcall/server';
import type { Settings } from '@rollcall/settings';
import { clusterSettingsFrom } from './cluster-settings';

/** This node's links to others: peers, Redis, remote regions and mirrored systems, as far as the settings name them. */
export class Cluster {
  readonly regions: RemoteRegions | undefined;
  readonly mirrors: Mirrors;
  readonly #peers: PeerReplication;
  readonly #redis: RedisReplication | undefined;
  readonly #peerUrls: readonly string[];
  readonly #logger: Logger;
  #isOwnUrl: ((url: string) => boolean) | undefined;

  constructor(registry: Registry, settings: Settings, { access, logger }: Shell, statePath: string | undefined) {
    const { peers, redis, regions } = clusterSettingsFrom(settings);
    this.#peers = new PeerReplication(registry, peers);
    this.#redis = redis && new RedisReplication(registry, redis);
    this.regions = regions && new RemoteRegions(registry, regions);
    const file = statePath && `${statePath}.mirrors`;
    this.mirrors = new Mirrors(registry, { ...readOptions(settings, MIRRORS_OPTIONS), access, file });
    this.#peerUrls = peers.peers ?? [];
    this.#logger = logger;
  }

  /** Resolves when the registry can be read. */
  async start(isOwnUrl: (url: string) => boolean): Promise<void> {
    const logger = this.#logger;
    this.#isOwnUrl = isOwnUrl;
    const from = [...this.setPeers(this.#peerUrls), ...(this.#redis?.links() ?? []).map(({ address }) => address)];
    if (from.length > 0) logger.info({ from }, 'Copying the registry; reads wait until that ends');
    this.regions?.start();
    await Promise.all([this.#peers.start(), this.#redis?.start(), this.mirrors.start()]);
  }

  /** Gives their addresses. */
  setPeers(urls: readonly string[]): string[] {
    this.#peers.setPeers(urls.filter((url) => !this.#isOwnUrl?.(url)));
    return this.#peers.links().map(({ address }) => address);
  }

  async stop(): Promise<void> {
    await Promise.all([this.#peers.stop(), this.#redis?.stop(), this.regions?.stop(), this.mirrors.stop()]);
  }

  links(): LinkStatus[] {
    return [this.#peers, this.#redis, this.regions, this.mirrors].flatMap((part) => part?.links() ?? []);
  }
}

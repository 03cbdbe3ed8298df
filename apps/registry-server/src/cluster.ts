import { isDeepStrictEqual } from 'node:util';
import type { LiveSettings } from '@rollcall/config';
import type { Logger } from '@rollcall/core';
import { messageOf } from '@rollcall/core/internal';
import { type LinkStatus, PeerReplication, RedisReplication, type Registry, RemoteRegions } from '@rollcall/registry';
import { accessOptionsFrom } from '@rollcall/service/internal';
import type { Settings } from '@rollcall/settings';
import { clusterSettingsFrom, peerUrlsFrom } from './cluster-settings';

/** This node's links to others: peers, Redis and remote regions, as far as the settings name them. */
export class Cluster {
  readonly regions: RemoteRegions | undefined;
  readonly #peers: PeerReplication;
  readonly #redis: RedisReplication | undefined;
  readonly #settings: Settings;
  readonly #logger: Logger;
  readonly #stopping = new AbortController();

  constructor(registry: Registry, settings: Settings, logger: Logger) {
    const { peers, redis, regions } = clusterSettingsFrom(settings);
    this.#peers = new PeerReplication(registry, peers);
    this.#redis = redis && new RedisReplication(registry, redis);
    this.regions = regions && new RemoteRegions(registry, regions);
    this.#settings = settings;
    this.#logger = logger;
  }

  /** Resolves when the registry can be read. */
  async start(isOwnUrl: (url: string) => boolean, follow: LiveSettings['follow']): Promise<void> {
    const logger = this.#logger;
    const addresses = (): string[] => this.#peers.links().map(({ address }) => address);
    const setPeers = (settings: Settings): void => {
      this.#peers.setPeers(peerUrlsFrom(settings).filter((url) => !isOwnUrl(url)));
    };
    setPeers(this.#settings);
    void follow({
      apply: (edited) => {
        if (!isDeepStrictEqual(accessOptionsFrom(edited), accessOptionsFrom(this.#settings))) {
          logger.error({}, 'The credentials in the settings have changed, and are not in force until a restart');
        }
        setPeers(edited);
        logger.info({ peers: addresses() }, 'The peer list was reloaded; other settings take a restart');
      },
      onRefused: (error) => {
        logger.error({}, `The edited settings cannot be used, so the old peers stay. ${messageOf(error)}`);
      },
      signal: this.#stopping.signal,
    });

    const from = [...addresses(), ...(this.#redis?.links() ?? []).map(({ address }) => address)];
    if (from.length > 0) logger.info({ from }, 'Copying the registry; reads wait until that ends');
    this.regions?.start();
    await Promise.all([this.#peers.start(), this.#redis?.start()]);
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await Promise.all([this.#peers.stop(), this.#redis?.stop(), this.regions?.stop()]);
  }

  links(): LinkStatus[] {
    return [this.#peers, this.#redis, this.regions].flatMap((part) => part?.links() ?? []);
  }
}

import type { Application, Instance } from '@rollcall/core';
import { parseEndpoint } from '@rollcall/core/addresses';
import { option, type OptionsOf, type Resolved, resolveOptions } from '@rollcall/core/options';
import { pause } from '@rollcall/core/time';
import { CALLER_OPTIONS, HttpCaller } from '../http/caller';
import type { LinkStatus } from '../leases/link-status';
import type { Registry } from '../leases/registry';
import { MergedView } from './merged-view';
import { RemoteRegion, type Source } from './remote-region';

export const REMOTE_REGIONS_OPTIONS = {
  /** A registry's URL for each region. */
  urls: option.value<Readonly<Record<string, string>>>({ required: true }),
  /** The only apps to take from each region. `global` holds for regions that have no list. Default: all. */
  apps: option.value<Readonly<Record<string, readonly string[]>>>(),
  /** Whether reads that name no region show the remote ones too, as in Eureka. */
  mergeByDefault: option.flag({ default: true }),
  /** How often each remote region is fetched. */
  pollIntervalMs: option.duration({
    default: 30_000,
    min: 1,
    inSeconds: true,
    key: 'eureka.server.remote-region-registry-fetch-interval',
  }),
  /** False to fetch in full each time. */
  deltas: option.flag({ default: true }),
  /** The time for one fetch. */
  timeoutMs: option.duration({ default: 10_000, min: 1 }),
  ...CALLER_OPTIONS,
};

export interface RemoteRegionsOptions extends OptionsOf<typeof REMOTE_REGIONS_OPTIONS> {}

/** Polls the registries of other regions, for the API to show beside this one. */
export class RemoteRegions {
  readonly #local: Source;
  readonly #regions: Map<string, RemoteRegion>;
  readonly #views = new Map<string, MergedView>();
  readonly #caller: HttpCaller;
  readonly #options: Resolved<typeof REMOTE_REGIONS_OPTIONS>;
  readonly #stopping = new AbortController();
  #polling: Promise<unknown> | undefined;

  constructor(registry: Registry, options: RemoteRegionsOptions) {
    const { read, internals } = registry;
    this.#options = resolveOptions('RemoteRegions', REMOTE_REGIONS_OPTIONS, options);
    const { deltas, timeoutMs } = this.#options;
    const caller = (this.#caller = new HttpCaller(options, internals.logger));
    const allowed = new Map(Object.entries(options.apps ?? {}).map(([name, apps]) => [name.toLowerCase(), apps]));
    this.#regions = new Map(
      Object.entries(options.urls).map(([written, url]) => {
        const name = written.toLowerCase();
        const names = allowed.get(name) ?? allowed.get('global');
        const apps = names && new Set(names.map((app) => app.toUpperCase()));
        return [name, new RemoteRegion({ endpoint: parseEndpoint(url), apps, caller, deltas, timeoutMs, internals })];
      }),
    );
    this.#local = read;
  }

  start(): void {
    const { signal } = this.#stopping;
    this.#polling ??= Promise.all(
      Array.from(this.#regions.values(), async (region) => {
        do await region.refresh(signal);
        while (await pause(this.#options.pollIntervalMs, signal));
      }),
    );
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.#polling;
    this.#caller.close();
  }

  links(): LinkStatus[] {
    return Array.from(this.#regions.values(), ({ health }) => health.status('region'));
  }

  /** @internal Whether one of these regions has yet to answer or fail for the first time. */
  isAwaiting(names: readonly string[]): boolean {
    return names.some((name) => this.#regions.get(name)?.hasBeenTried === false);
  }

  /** @internal This registry with these regions, named in lower case. Undefined if that is this registry alone. */
  view(names: readonly string[]): MergedView | undefined {
    const chosen = [...this.#regions].filter(([name]) =>
      names.length > 0 ? names.includes(name) : this.#options.mergeByDefault,
    );
    if (chosen.length === 0) return undefined;
    const key = chosen.map(([name]) => name).join();
    const view = this.#views.get(key) ?? new MergedView([this.#local, ...chosen.map(([, region]) => region)]);
    this.#views.set(key, view);
    return view;
  }

  /** @internal For an app that has no local instance. */
  application(name: string): Application | undefined {
    const upper = name.toUpperCase();
    return this.view([])
      ?.applications()
      .applications.find((application) => application.name === upper);
  }

  /** @internal In the named app, or in any. */
  instance(id: string, app?: string): Instance | undefined {
    for (const region of this.#regions.values()) {
      const apps = app === undefined ? region.applications().applications.map(({ name }) => name) : [app.toUpperCase()];
      const found = apps.map((name) => region.instance(name, id)).find(Boolean);
      if (found) return found;
    }
    return undefined;
  }
}

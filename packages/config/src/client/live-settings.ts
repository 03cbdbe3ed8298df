import { type Discovery, RollcallError } from '@rollcall/core';
import { checkOptions, option, type OptionsOf, pickOptions } from '@rollcall/core/options';
import { announceReload } from '@rollcall/core/traffic';
import { type LoadOptions, loadSettings, reloadOnEdit, type Settings } from '@rollcall/settings';
import type { RemoteSources } from '@rollcall/settings/files';
import { LOAD_OPTIONS } from '@rollcall/settings/options';
import type { Environment, PropertySource } from '../environment';
import { ConfigFeed } from './config-feed';
import { CONFIG_CONNECTION_OPTIONS } from './options';
import { connectionFrom } from './settings';

type StartableDiscovery = Discovery & { start(): Promise<void>; stop(): Promise<void> };

export const LIVE_SETTINGS_OPTIONS = {
  /** What to ask a config server for, unless the settings have a name. */
  name: option.text({ default: 'application' }),
  /** Makes the registry client for `spring.cloud.config.discovery.enabled`, from the local settings. */
  discover: option.value<(local: Settings, serviceId: string) => StartableDiscovery | Promise<StartableDiscovery>>(),
  /** A signal to the process, such as `SIGHUP`, at which `follow` reads the files again. Default: none. */
  rereadOn: option.value<NodeJS.Signals>(),
  ...LOAD_OPTIONS,
  logger: option.logger,
};

export interface LiveSettingsOptions extends OptionsOf<typeof LIVE_SETTINGS_OPTIONS> {}

export interface FollowOptions {
  /** Gets the whole settings after each change, one change at a time. It throws to refuse them. */
  apply: (changed: Settings) => void | Promise<void>;
  /** Gets the error when changed settings cannot be read or applied. */
  onRefused: (error: unknown) => void;
  /** Ends the following. */
  signal: AbortSignal;
}

export interface LiveSettings {
  /** As they were at the start. */
  readonly settings: Settings;
  /** False if they lack those of an optional config server that did not answer. */
  readonly isComplete: boolean;
  /** For settings that are not complete: keeps asking, and gives the whole ones. Undefined if the signal fires first. */
  readonly whenComplete: (signal: AbortSignal) => Promise<LiveSettings | undefined>;
  /** Follows the files and the config server until the signal fires. Call it once. */
  readonly follow: (options: FollowOptions) => Promise<void>;
}

/** As `loadSettings`, with `spring.config.import=configserver:` and a way to follow changes. It leaves nothing open. */
export async function loadLiveSettings(given: LiveSettingsOptions = {}): Promise<LiveSettings> {
  checkOptions('loadLiveSettings', LIVE_SETTINGS_OPTIONS, given);
  const options = pickOptions(LOAD_OPTIONS, given);
  const locations = new Set<string>();
  const onImport = (location: string): void => void locations.add(location);
  const local = loadSettings({ ...options, remote: { plain: [], profiled: [], onImport } });
  const remote = connect(local, [...locations], given);
  const load = (sources: readonly PropertySource[], parsed?: LoadOptions['parsed']): Settings =>
    loadSettings({ ...options, parsed, earlier: local, remote: rank(sources, remote?.profiles ?? []) });

  const startingFrom = (first: Environment | undefined): LiveSettings => {
    const sources = first?.sources ?? [];
    const settings = sources.length > 0 ? load(sources) : local;
    const isComplete = !remote || first !== undefined;
    const live: LiveSettings = {
      settings,
      isComplete,
      follow: (followOptions) => follow(settings, sources, announcing(followOptions)),
      async whenComplete(signal) {
        if (isComplete) return live;
        const environment = await remote.during(() => remote.feed.awaited(signal));
        return environment && startingFrom(environment);
      },
    };
    return live;
  };

  const follow = async (
    settings: Settings,
    first: readonly PropertySource[],
    { apply, onRefused, signal }: FollowOptions,
  ): Promise<void> => {
    let sources = first;
    let turn = Promise.resolve();
    const inTurn = (work: () => void | Promise<void>): Promise<void> => (turn = turn.then(work).catch(onRefused));
    // The newest sources, which an edit to a file may make usable. Those that worked stand in if it does not.
    let latest = sources;
    const take = async (next: readonly PropertySource[]): Promise<void> => {
      // Going on with no settings at all would drop every route, guard and peer.
      if (next.length === 0 && sources.length > 0)
        throw new Error('The config server no longer has any settings for this app.');
      await apply(load(next));
      sources = next;
    };
    const afterEdit = (edited: Settings): Promise<void> => {
      const basis = sources;
      return inTurn(() =>
        latest === basis
          ? apply(edited)
          : take(latest).catch((error: unknown) =>
              latest === sources ? Promise.reject(error as Error) : take(sources),
            ),
      );
    };
    await Promise.all([
      reloadOnEdit(settings, {
        reload: (parsed) => load(sources, parsed),
        apply: afterEdit,
        onRefused,
        signal,
        rereadOn: given.rereadOn,
      }),
      remote?.during(() => remote.feed.follow((changed) => inTurn(() => take((latest = changed.sources))), signal)),
    ]);
  };
  return startingFrom(await remote?.during(() => remote.feed.first()));
}

/** So that the registry's timeline has each reload. */
function announcing({ apply, onRefused, signal }: FollowOptions): FollowOptions {
  return {
    signal,
    async apply(changed) {
      await apply(changed);
      announceReload(false);
    },
    onRefused(error) {
      announceReload(true);
      onRefused(error);
    },
  };
}

/** Reads how to reach a config server as a start would, and asks none. Says whether the settings name one. */
export function checkConnection(settings: Settings, locations: readonly string[]): boolean {
  return connect(settings, locations, {}) !== undefined;
}

function connect(
  local: Settings,
  locations: readonly string[],
  { name = LIVE_SETTINGS_OPTIONS.name.default, discover, logger }: LiveSettingsOptions,
) {
  const connection = connectionFrom(local, locations, name);
  if (!connection) return undefined;
  const { discovers, ...options } = connection;
  let client: StartableDiscovery | undefined;
  const discovery: Discovery = {
    instances: (service) => client?.instances(service) ?? [],
    services: () => client?.services() ?? [],
    subscribe: (listener) => client?.subscribe(listener) ?? (() => undefined),
  };
  return {
    profiles: options.profiles ?? [],
    feed: new ConfigFeed({ ...options, discovery: discovers ? discovery : undefined, logger }),
    /** Runs work with a registry client, if one is needed. */
    during: async <Result>(work: () => Promise<Result>): Promise<Result> => {
      if (!discovers) return work();
      if (!discover)
        throw new RollcallError('INVALID_OPTION', 'spring.cloud.config.discovery.enabled needs the option discover.');
      client = await discover(local, options.serviceId ?? CONFIG_CONNECTION_OPTIONS.serviceId.default);
      try {
        await client.start();
        return await work();
      } finally {
        await client.stop();
      }
    },
  };
}

/** As in Spring, a source is taken to be a profile's by its name. The server's order is kept. */
function rank(sources: readonly PropertySource[], profiles: readonly string[]): RemoteSources {
  const isProfiled = ({ name }: PropertySource): boolean =>
    name === 'overrides' ||
    profiles.some((profile) =>
      [`-${profile}.`, `,${profile}.`, `,${profile},`].some((mark) => `${name}.`.includes(mark)),
    );
  const end = sources.findLastIndex(isProfiled) + 1;
  return { profiled: sources.slice(0, end), plain: sources.slice(end) };
}

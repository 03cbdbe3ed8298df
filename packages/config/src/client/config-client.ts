import { isDeepStrictEqual } from 'node:util';
import {
  Emitter,
  isRollcallError,
  type Logger,
  RollcallError,
  type SettingsReader,
  type StandardSchema,
} from '@rollcall/core';
import { messageOf } from '@rollcall/core/errors';
import { silentLogger } from '@rollcall/core/logging';
import type { Source } from '@rollcall/settings';
import { Settings } from '@rollcall/settings/raw';
import { environmentSource, Placeholders } from '@rollcall/settings/sources';
import type { Environment } from '../environment';
import { ConfigFeed } from './config-feed';
import type { ConfigConnectionOptions } from './options';
import { checkWithSchema } from './schema-check';

/** A zod schema or the like, which gets the settings as one nested object; or a function that reads them by key. */
export type ConfigSchema<Values> = StandardSchema<Values> | ((settings: SettingsReader) => Values);

export interface ConfigClientOptions<Values> extends ConfigConnectionOptions {
  /** Checks the settings, and gives `values` their type. */
  schema: ConfigSchema<Values>;
}

export interface ConfigEvents<Values> {
  /** The checked values differ from before. */
  change: { values: Values; previous: Values; version: string | undefined };
  /** New settings failed the check, and the last good ones stay. */
  refused: { error: RollcallError; version: string | undefined };
}

/** An app's settings from a config server, checked and kept up to date. */
export class ConfigClient<Values> extends Emitter<ConfigEvents<Values>> {
  readonly #feed: ConfigFeed;
  readonly #schema: ConfigSchema<Values>;
  readonly #logger: Logger;
  readonly #stopping = new AbortController();
  #current: { values: Values; version: string | undefined } | undefined;
  #started: Promise<Values> | undefined;
  #following: Promise<void> | undefined;

  constructor(options: ConfigClientOptions<Values>) {
    super(options.logger ?? silentLogger);
    const { schema, ...connection } = options;
    this.#feed = new ConfigFeed(connection);
    this.#schema = schema;
    this.#logger = options.logger ?? silentLogger;
  }

  /** The last values that passed the check. */
  get values(): Values {
    if (!this.#current)
      throw new RollcallError('CONFIG_UNAVAILABLE', 'There are no settings yet; await start() first.');
    return this.#current.values;
  }

  /** Their commit or revision. */
  get version(): string | undefined {
    return this.#current?.version;
  }

  /** Rejects with `CONFIG_UNAVAILABLE`, or with `INVALID_SETTING` if the first settings fail the check. */
  start(): Promise<Values> {
    return (this.#started ??= this.#start());
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.#following;
  }

  async #start(): Promise<Values> {
    const { signal } = this.#stopping;
    const { version, sources } = (await this.#feed.first(signal)) ?? { sources: [] };
    this.#current = { values: await this.#check(sources), version };
    this.#following = this.#feed.follow(this.#take.bind(this), signal);
    return this.values;
  }

  async #take({ version, sources }: Environment): Promise<void> {
    const previous = this.values;
    try {
      const values = await this.#check(sources);
      const isSame = isDeepStrictEqual(values, previous);
      this.#current = { values: isSame ? previous : values, version };
      if (!isSame) this.emit('change', { values, previous, version });
    } catch (error) {
      this.#logger.error({ version }, `The new settings cannot be used, so the old ones stay. ${messageOf(error)}`);
      this.emit('refused', { error: error as RollcallError, version });
    }
  }

  async #check(sources: readonly Source[]): Promise<Values> {
    const schema = this.#schema;
    // `${HOME}` is the variable of this process, as it is for a Spring client.
    const placeholderSources = [environmentSource(process.env), ...sources];
    try {
      if (typeof schema === 'function') return schema(new Settings(sources, { placeholderSources }));
      return await checkWithSchema(schema, sources, new Placeholders(placeholderSources));
    } catch (cause) {
      if (isRollcallError(cause)) throw cause;
      throw new RollcallError(
        'INVALID_SETTING',
        `The settings fail their check: ${messageOf(cause).replace(/\.$/, '')}.`,
        { cause },
      );
    }
  }
}

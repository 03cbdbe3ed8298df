import { RollcallError } from '@rollcall/core';
import { basicAuthorization, withoutCredentials } from '@rollcall/core/addresses';
import { OutageLog } from '@rollcall/core/logging';
import { type Resolved, resolveOptions } from '@rollcall/core/options';
import { pause } from '@rollcall/core/time';
import { MARKS_HEADER, STALE_HEADER, STAMP_HEADER } from '../changes';
import { Decryption } from '../decryption';
import { type Environment, type PropertySource, V2_MEDIA_TYPE } from '../environment';
import { httpRequest } from '../http-request';
import { flatten, isRecord, recordIn } from '../json-properties';
import { ChangeListener, type Reading } from './change-listener';
import { CONFIG_CONNECTION_OPTIONS, type ConfigConnectionOptions } from './options';
import { ServerChoice } from './server-choice';
import { type Server, serverList } from './servers';

const AWAITED_RETRY_MS = 1_000;

interface Answer {
  environment: Environment;
  reading: Reading | undefined;
  marks: string | undefined;
  isStale: boolean;
}

/** Fetches an app's environment from the first config server that answers, at the start and then whenever it may have changed. */
export class ConfigFeed {
  readonly #options: Resolved<typeof CONFIG_CONNECTION_OPTIONS>;
  readonly #servers: ServerChoice;
  readonly #outage: OutageLog;
  readonly #decryption: Decryption | undefined;
  #seen: string | undefined;
  /** Undefined after a failure, and from a server that sends no notices. */
  #reading: Reading | undefined;
  /** With these, a server that is behind refuses, and so does not take this client back to an older commit. */
  #marks: string | undefined;

  constructor(given: ConfigConnectionOptions) {
    if (typeof given.name !== 'string' || given.name.trim() === '')
      throw new RollcallError('INVALID_OPTION', "Give the app's name.");
    const options = resolveOptions('A config client', CONFIG_CONNECTION_OPTIONS, given);
    const { logger, cipher } = options;
    this.#options = options;
    this.#servers = new ServerChoice(serverList(options), options.serviceId);
    this.#outage = new OutageLog(logger, 'Reading the settings');
    this.#decryption = cipher && new Decryption(cipher, logger);
  }

  /** Rejects with `CONFIG_UNAVAILABLE` or, without `failFast`, resolves to undefined. */
  async first(signal?: AbortSignal): Promise<Environment | undefined> {
    const { failFast, retry } = this.#options;
    const { maxAttempts, initialIntervalMs, multiplier, maxIntervalMs } = retry;
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.#fetchNew(signal);
      } catch (error) {
        if (failFast && attempt >= maxAttempts) throw error;
        this.#outage.failed(error);
        if (!failFast) return undefined;
        if (!(await pause(Math.min(maxIntervalMs, initialIntervalMs * multiplier ** (attempt - 1)), signal)))
          throw error;
      }
    }
  }

  /** For after a `first` that gave nothing: asks until a server answers, or the signal fires. */
  async awaited(signal: AbortSignal): Promise<Environment | undefined> {
    let environment: Environment | undefined;
    while (!environment && (await pause(AWAITED_RETRY_MS, signal))) environment = await this.#tryNew(signal);
    return environment;
  }

  /** Calls back with each environment whose values differ from the last, until the signal fires. */
  async follow(onChange: (environment: Environment) => void | Promise<void>, signal: AbortSignal): Promise<void> {
    const { pollIntervalMs, tls, logger } = this.#options;
    const listener = new ChangeListener(tls, logger, this.#servers.suspect.bind(this.#servers));
    const pace = { pollIntervalMs: pollIntervalMs ?? 5_000, sparesPolls: pollIntervalMs === undefined };
    while (pollIntervalMs !== 0 && (await listener.next(this.#reading, pace, signal))) {
      const environment = await this.#tryNew(signal);
      if (environment) await onChange(environment);
    }
  }

  async #tryNew(signal: AbortSignal): Promise<Environment | undefined> {
    try {
      return await this.#fetchNew(signal);
    } catch (error) {
      if (!signal.aborted) this.#outage.failed(error);
      return undefined;
    }
  }

  async #fetchNew(signal: AbortSignal | undefined): Promise<Environment | undefined> {
    const environment = await this.#fetch(signal);
    this.#outage.succeeded();
    // Two servers may name the same sources differently, and a commit may touch only other apps.
    const values = JSON.stringify(
      environment.sources.map(({ properties }) => properties.map(({ key, text }) => [key, text])),
    );
    if (values === this.#seen) return undefined;
    this.#seen = values;
    const keys = environment.sources.flatMap(({ properties }) =>
      properties
        .filter(({ key, text }) => key.startsWith('invalid.') && text === '<n/a>')
        .map(({ key }) => key.slice('invalid.'.length)),
    );
    if (keys.length > 0) this.#options.logger.warn({ keys }, 'These values could not be decrypted, and are left out');
    return environment;
  }

  async #fetch(signal: AbortSignal | undefined): Promise<Environment> {
    this.#reading = undefined;
    const { environment, reading, marks } = await this.#servers.firstAnswer(this.#ask.bind(this), signal);
    this.#reading = reading;
    this.#marks = marks ?? this.#marks;
    return environment;
  }

  async #ask(server: Server, signal: AbortSignal): Promise<Answer> {
    const { name, profiles, label, credentials, vaultToken, tls, timeoutMs, logger } = this.#options;
    const steps = [name, profiles.join() || 'default', ...(label ? [label] : [])];
    const path = steps.map((step) => encodeURIComponent(step.replaceAll('/', '(_)')).replaceAll('%2C', ',')).join('/');
    const headers = {
      accept: `${V2_MEDIA_TYPE}, application/json;q=0.9`,
      authorization:
        server.authorization ?? (credentials && basicAuthorization(credentials.user, credentials.password)),
      'x-config-token': vaultToken,
      ...this.#options.headers,
    };
    const reply = await httpRequest(`${server.baseUrl}/${path}`, {
      headers: { ...headers, [MARKS_HEADER]: this.#marks },
      timeoutMs,
      tls,
      signal,
      logger,
    });
    const { status } = reply;
    const document = recordIn(reply.text);
    if (status !== 200) {
      const reason =
        typeof document?.message === 'string' ? `: ${document.message.slice(0, 500).replace(/\.$/, '')}` : '';
      throw new Error(`it answered ${status}${status === 401 ? ', so check the credentials' : reason}`);
    }
    if (!Array.isArray(document?.propertySources)) throw new Error('its answer is no Environment document');
    const sources = document.propertySources.map(readSource).map((source) => this.#decryption?.apply(source) ?? source);
    const stamp = reply.headers[STAMP_HEADER];
    return {
      environment: { version: typeof document.version === 'string' ? document.version : undefined, sources },
      reading: typeof stamp === 'string' ? { url: server.baseUrl, headers, stamp } : undefined,
      marks: reply.headers[MARKS_HEADER]?.toString(),
      isStale: STALE_HEADER in reply.headers,
    };
  }
}

function readSource(written: unknown): PropertySource {
  if (!isRecord(written) || typeof written.name !== 'string' || !isRecord(written.source)) {
    throw new Error('a source in its answer has no name or no values');
  }
  // Spring leaves the credentials of a repository's URI in the name.
  const name = withoutCredentials(written.name);
  const properties = Object.entries(written.source).flatMap(([key, entry]) => {
    const { value, origin } = isRecord(entry) && 'value' in entry ? entry : { value: entry, origin: undefined };
    const line = typeof origin === 'string' ? /(?<!\d)(\d+):\d+$/.exec(origin)?.[1] : undefined;
    return flatten(key, value, line ? `${name}:${line}` : name);
  });
  return { name, properties };
}

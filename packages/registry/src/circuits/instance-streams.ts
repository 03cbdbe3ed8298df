import type { ConnectionOptions } from 'node:tls';
import type { Application, Instance, InstanceKey } from '@rollcall/core';
import { keyOf, REPORTS_KEY } from '@rollcall/core/model';
import { option, type OptionsOf, type Resolved, resolveOptions } from '@rollcall/core/options';
import type { Registry } from '../leases/registry';
import { streamUrlOf } from './stream-address';
import { StreamReader } from './stream-reader';

/** The streams that only Turbine's readers need are closed when none has asked for this many intervals. */
const IDLE_INTERVALS = 5;

export const CIRCUIT_OPTIONS = {
  /** How many instances have their Hystrix streams read at once; 0 for none. */
  maxStreams: option.integer({ default: 100, key: 'rollcall.registry.circuits.max-streams' }),
  /** Apps that serve a Hystrix stream without saying so in their metadata, as Java services do. */
  apps: option.list({ default: [], key: 'turbine.app-config' }),
  /** Where those serve it. */
  path: option.text({ default: '/actuator/hystrix.stream', key: 'turbine.instance-url-suffix' }),
  /** Certificates to trust. */
  tls: option.value<Pick<ConnectionOptions, 'ca'>>(),
  /** The time between two rounds of figures. */
  intervalMs: option.duration({ default: 1_000, min: 1 }),
};

export interface CircuitOptions extends OptionsOf<typeof CIRCUIT_OPTIONS> {}

type Source = InstanceKey & { url: string; sendsReports: boolean };

/** What one instance's stream last said. */
export type StreamState = InstanceKey & ReturnType<StreamReader['latest']>;

/**
 * Reads the Hystrix streams of the instances that send no reports. The others' streams are read only for Turbine's
 * format, which has more than a report does, and only while someone asks for that.
 */
export class InstanceStreams {
  readonly intervalMs: number;
  readonly #registry: Registry;
  readonly #options: Omit<Resolved<typeof CIRCUIT_OPTIONS>, 'intervalMs'>;
  readonly #readers = new Map<string, Source & { reader: StreamReader }>();
  readonly #sources = new WeakMap<Application, Source[]>();
  #readsAllUntilMs = -Infinity;
  #isClosed = false;

  constructor(registry: Registry, options: CircuitOptions = {}) {
    const { maxStreams, apps, path, intervalMs, tls } = resolveOptions('circuits', CIRCUIT_OPTIONS, options);
    this.intervalMs = intervalMs;
    this.#registry = registry;
    this.#options = { maxStreams, apps: apps.map((app) => app.toUpperCase()), path: path.replace(/^\/?/, '/'), tls };
  }

  /** Follows the fleet. Gives each instance whose stream stands in for reports, with undefined if it is beyond the limit. */
  read(): Map<string, StreamState | undefined> {
    const wanted = this.#follow().flat();
    return new Map(wanted.map((source) => [keyOf(source), this.#stateOf(source)]));
  }

  readAll(): StreamState[] {
    this.#readsAllUntilMs = this.#registry.uptimeMs + IDLE_INTERVALS * this.intervalMs;
    this.#follow();
    return [...this.#readers.values()].flatMap((source) => this.#stateOf(source) ?? []);
  }

  close(): void {
    this.#isClosed = true;
    this.#keepOnly(new Map());
  }

  #stateOf({ app, id, url }: Source): StreamState | undefined {
    const latest = this.#readers.get(url)?.reader.latest();
    return latest && { app, id, ...latest };
  }

  /** Gives the streams that stand in for reports, by app. */
  #follow(): Source[][] {
    const { maxStreams } = this.#options;
    if (this.#isClosed || maxStreams === 0) return [];
    const byApp = this.#registry.read.standing().map(this.#sourcesOf.bind(this));
    const those = (sendsReports: boolean): Source[][] =>
      byApp.map((sources) => sources.filter((source) => source.sendsReports === sendsReports));
    const needed = those(false);
    const chosen = takeInTurn(needed, maxStreams);
    const more = this.#registry.uptimeMs < this.#readsAllUntilMs ? those(true) : [];
    this.#keepOnly(new Map([...chosen, ...takeInTurn(more, maxStreams - chosen.size)]));
    return needed;
  }

  #keepOnly(wanted: ReadonlyMap<string, Source>): void {
    for (const [url, { reader }] of this.#readers) {
      if (wanted.has(url)) continue;
      reader.stop();
      this.#readers.delete(url);
    }
    const nowMs = (): number => this.#registry.uptimeMs;
    for (const [url, source] of wanted) {
      const reader = this.#readers.get(url)?.reader ?? new StreamReader(url, this.#options.tls, nowMs);
      this.#readers.set(url, { ...source, reader });
    }
  }

  #sourcesOf(application: Application): Source[] {
    const sources =
      this.#sources.get(application) ?? application.instances.flatMap((each) => this.#sourceOf(each) ?? []);
    this.#sources.set(application, sources);
    return sources;
  }

  #sourceOf(instance: Instance): Source | undefined {
    const { apps, path } = this.#options;
    const url = streamUrlOf(instance, apps.includes(instance.app) ? path : undefined);
    return url === undefined ? url : { app: instance.app, id: instance.id, url, sendsReports: sendsReports(instance) };
  }
}

export function sendsReports({ metadata }: Instance): boolean {
  return metadata[REPORTS_KEY] === 'true';
}

/** One from each app in turn, so that a large app does not use up the limit. */
function takeInTurn(all: readonly Source[][], limit: number): Map<string, Source> {
  const chosen = new Map<string, Source>();
  let byApp = all;
  for (let turn = 0; byApp.length > 0 && chosen.size < limit; turn++) {
    byApp = byApp.filter(({ length }) => length > turn);
    for (const source of byApp.flatMap((sources) => sources[turn] ?? []))
      if (chosen.size < limit) chosen.set(source.url, source);
  }
  return chosen;
}

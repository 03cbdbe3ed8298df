import type { ConnectionOptions } from 'node:tls';
import type { Application, InstanceKey } from '@rollcall/core';
import { ROLE_KEY } from '@rollcall/core/model';
import { option, type OptionsOf, type Resolved, resolveOptions } from '@rollcall/core/options';
import type { RegistryReads } from '../leases/catalog';
import { streamUrlOf } from './stream-address';
import { StreamReader } from './stream-reader';

/** The streams are closed when nobody has asked for this many intervals. */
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

type Source = InstanceKey & { url: string };

/** What one instance's stream last said. */
export type InstanceReport = InstanceKey & ReturnType<StreamReader['latest']>;

export interface StreamsRead {
  advertised: number;
  streams: InstanceReport[];
}

/** Reads the instances' Hystrix streams, for as long as someone keeps asking what they say. */
export class InstanceStreams {
  readonly intervalMs: number;
  readonly #read: RegistryReads;
  readonly #options: Omit<Resolved<typeof CIRCUIT_OPTIONS>, 'intervalMs'>;
  readonly #readers = new Map<string, Source & { reader: StreamReader }>();
  readonly #sources = new WeakMap<Application, Source[]>();
  #idleTimer: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(read: RegistryReads, options: CircuitOptions = {}) {
    const { maxStreams, apps, path, intervalMs, tls } = resolveOptions('circuits', CIRCUIT_OPTIONS, options);
    this.intervalMs = intervalMs;
    this.#read = read;
    this.#options = { maxStreams, apps: apps.map((app) => app.toUpperCase()), path: path.replace(/^\/?/, '/'), tls };
  }

  /** Follows the fleet, and gives what its streams last said. */
  read(): StreamsRead {
    if (this.#isClosed) return { advertised: 0, streams: [] };
    const stop = this.#keepOnly.bind(this, new Map());
    this.#idleTimer = this.#idleTimer?.refresh() ?? setTimeout(stop, IDLE_INTERVALS * this.intervalMs).unref();
    const byApp = this.#read.applications().applications.toSorted(gatewaysFirst).map(this.#sourcesOf.bind(this));
    this.#keepOnly(takeInTurn(byApp, this.#options.maxStreams));
    return {
      advertised: byApp.reduce((sum, { length }) => sum + length, 0),
      streams: Array.from(this.#readers.values(), ({ app, id, reader }) => ({ app, id, ...reader.latest() })),
    };
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#idleTimer);
    this.#keepOnly(new Map());
  }

  #keepOnly(wanted: ReadonlyMap<string, Source>): void {
    for (const [url, { reader }] of this.#readers) {
      if (wanted.has(url)) continue;
      reader.stop();
      this.#readers.delete(url);
    }
    for (const [url, source] of wanted) {
      const reader = this.#readers.get(url)?.reader ?? new StreamReader(url, this.#options.tls);
      this.#readers.set(url, { ...source, reader });
    }
  }

  #sourcesOf(application: Application): Source[] {
    const { apps, path } = this.#options;
    const sources =
      this.#sources.get(application) ??
      application.instances.flatMap((instance) => {
        const url = streamUrlOf(instance, apps.includes(instance.app) ? path : undefined);
        return url === undefined ? [] : [{ app: instance.app, id: instance.id, url }];
      });
    this.#sources.set(application, sources);
    return sources;
  }
}

export function isGateway({ instances }: Application): boolean {
  return instances[0]?.metadata[ROLE_KEY] === 'gateway';
}

/** Gateways report the most traffic, so the limit on streams must not leave them out. */
function gatewaysFirst(a: Application, b: Application): number {
  return Number(isGateway(b)) - Number(isGateway(a));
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

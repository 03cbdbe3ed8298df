import type { IncomingMessage, ServerResponse } from 'node:http';
import type { ConnectionOptions } from 'node:tls';
import type { Application, InstanceKey } from '@rollcall/core';
import { requireRange } from '@rollcall/core/internal';
import { queryOf } from '../http/exchange';
import { Refusal } from '../http/refusal';
import type { RegistryReads } from '../leases/catalog';
import { streamUrlOf } from './stream-address';
import { StreamReader } from './stream-reader';
import { type CircuitSummary, groupReports, type Report, summarize, turbineMessage } from './sum';

const MAX_VIEWERS = 50;
const MAX_PROBLEMS = 20;

export interface CircuitOptions {
  /** How many instances are read at once; 0 for none. Default 100. */
  maxStreams?: number;
  /** Apps that serve a stream without saying so in their metadata, as Java services do. */
  apps?: readonly string[];
  /** Where those serve it. Default `/actuator/hystrix.stream`. */
  path?: string;
  /** Certificates to trust. */
  tls?: Pick<ConnectionOptions, 'ca'>;
  /** Default 1,000. */
  intervalMs?: number;
}

/** One event of `/api/v1/circuits`. */
export interface CircuitsUpdate {
  circuits: CircuitSummary[];
  streams: { advertised: number; read: number; failing: number };
  /** The first few streams that cannot be read. */
  problems: (InstanceKey & { problem: string })[];
}

type Source = InstanceKey & { url: string };

/** Sums the instances' Hystrix streams. It reads them only while someone is looking. */
export class CircuitHub {
  readonly #read: RegistryReads;
  readonly #options: Required<Omit<CircuitOptions, 'tls'>> & CircuitOptions;
  readonly #viewers = new Map<ServerResponse, (reports: readonly Report[]) => string>();
  readonly #readers = new Map<string, Source & { reader: StreamReader }>();
  readonly #sources = new WeakMap<Application, Source[]>();
  #advertised = 0;
  #timer: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(read: RegistryReads, options: CircuitOptions = {}) {
    const { maxStreams = 100, apps = [], path = '/actuator/hystrix.stream', intervalMs = 1_000, tls } = options;
    requireRange({ maxStreams }, 0);
    requireRange({ intervalMs }, 1);
    this.#read = read;
    this.#options = { maxStreams, apps: apps.map((app) => app.toUpperCase()), path, intervalMs, tls };
  }

  readonly serveSummaries = (request: IncomingMessage, response: ServerResponse): void => {
    this.#admit(request, response, (reports) => `data: ${JSON.stringify(this.#update(reports))}\n\n`);
  };

  /** As in Turbine, a cluster is an app, and `default` is all of them. */
  readonly serveTurbine = (request: IncomingMessage, response: ServerResponse): void => {
    const cluster = queryOf(request).get('cluster')?.toUpperCase() ?? 'DEFAULT';
    this.#admit(request, response, (reports) => {
      const groups = groupReports(reports.filter(({ app }) => cluster === 'DEFAULT' || app === cluster));
      return `: ping\n\n${groups.map((group) => `data: ${JSON.stringify(turbineMessage(group, Date.now()))}\n\n`).join('')}`;
    });
  };

  close(): void {
    this.#isClosed = true;
    for (const viewer of this.#viewers.keys()) {
      this.#forget(viewer);
      viewer.destroy();
    }
  }

  #admit(request: IncomingMessage, response: ServerResponse, render: (reports: readonly Report[]) => string): void {
    if (request.method === 'HEAD') throw new Refusal(405, 'Use GET.', { allow: 'GET' });
    if (this.#isClosed) throw new Refusal(503, 'The registry is shutting down.');
    if (this.#viewers.size >= MAX_VIEWERS)
      throw new Refusal(503, `The circuits have their limit of ${MAX_VIEWERS} viewers.`);
    response.writeHead(200, {
      'content-type': 'text/event-stream',
      'cache-control': 'no-store',
      'x-accel-buffering': 'no',
    });
    this.#viewers.set(response.on('close', this.#forget.bind(this, response)), render);
    this.#timer ??= setInterval(this.#broadcast.bind(this), this.#options.intervalMs);
    response.write(render(this.#gather()));
  }

  #forget(viewer: ServerResponse): void {
    this.#viewers.delete(viewer);
    if (this.#viewers.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
    for (const { reader } of this.#readers.values()) reader.stop();
    this.#readers.clear();
  }

  #broadcast(): void {
    const reports = this.#gather();
    // Each round replaces the last, so a slow viewer just misses some.
    for (const [viewer, render] of this.#viewers) if (!viewer.writableNeedDrain) viewer.write(render(reports));
  }

  /** Follows the fleet, and gives what its streams last said. */
  #gather(): Report[] {
    const wanted = this.#choose();
    for (const [url, { reader }] of this.#readers) {
      if (wanted.has(url)) continue;
      reader.stop();
      this.#readers.delete(url);
    }
    for (const [url, source] of wanted) {
      this.#readers.set(url, {
        ...source,
        reader: this.#readers.get(url)?.reader ?? new StreamReader(url, this.#options.tls),
      });
    }
    return [...this.#readers.values()].flatMap(({ app, reader }) =>
      reader.messages().map((message) => ({ app, message })),
    );
  }

  /** One from each app in turn, so that a large app does not use up the limit. */
  #choose(): Map<string, Source> {
    let byApp = this.#read.applications().applications.map(this.#sourcesOf.bind(this));
    this.#advertised = byApp.reduce((sum, { length }) => sum + length, 0);
    const chosen = new Map<string, Source>();
    for (let turn = 0; byApp.length > 0 && chosen.size < this.#options.maxStreams; turn++) {
      byApp = byApp.filter(({ length }) => length > turn);
      for (const source of byApp.flatMap((sources) => sources[turn] ?? [])) {
        if (chosen.size < this.#options.maxStreams) chosen.set(source.url, source);
      }
    }
    return chosen;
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

  #update(reports: readonly Report[]): CircuitsUpdate {
    const problems = [...this.#readers.values()].flatMap(({ app, id, reader: { problem } }) =>
      problem ? [{ app, id, problem }] : [],
    );
    return {
      circuits: groupReports(reports.filter(({ message }) => message.type === 'HystrixCommand')).map(summarize),
      streams: { advertised: this.#advertised, read: this.#readers.size - problems.length, failing: problems.length },
      problems: problems.slice(0, MAX_PROBLEMS),
    };
  }
}

import type { IncomingMessage, ServerResponse } from 'node:http';
import { type EventStream, EventStreams, jsonEvents } from '@rollcall/wire/serving';
import type { InstanceStreams } from '../circuits/instance-streams';
import { turbineMessages } from '../circuits/turbine';
import { queryOf } from '../http/exchange';
import type { Surveyor } from '../overview/surveyor';

const MAX_VIEWERS = 50;

/** The cluster that a reader of Turbine's format has asked for. Any other reader gets the summaries. */
type Cluster = string | undefined;

/** Serves the sums of the instances' circuits. */
export class CircuitHub {
  readonly #viewers: EventStreams<Cluster>;

  constructor(
    private readonly surveyor: Surveyor,
    private readonly streams: InstanceStreams,
  ) {
    const onInterval = (): void => {
      this.#sendRound(this.#viewers.keepingUp());
    };
    this.#viewers = new EventStreams({ maxReaders: MAX_VIEWERS, intervalMs: streams.intervalMs, onInterval });
  }

  readonly serveSummaries = (_request: IncomingMessage, response: ServerResponse): void => {
    this.#admit(response, undefined);
  };

  /** As in Turbine, a cluster is an app, and `default` is all of them. */
  readonly serveTurbine = (request: IncomingMessage, response: ServerResponse): void => {
    this.#admit(response, queryOf(request).get('cluster')?.toUpperCase() ?? 'DEFAULT');
  };

  close(): void {
    this.#viewers.close();
  }

  #admit(response: ServerResponse, cluster: Cluster): void {
    const viewer = this.#viewers.admit(response, cluster);
    if (viewer) this.#sendRound([viewer]);
  }

  #sendRound(viewers: readonly EventStream<Cluster>[]): void {
    const others = viewers.filter(({ wants }) => wants === undefined);
    // The surveyor logs its own failures.
    if (others.length > 0) this.#sendSummaries(others).catch(() => undefined);
    const streams = others.length < viewers.length ? this.streams.readAll() : [];
    for (const viewer of viewers) {
      if (viewer.wants === undefined) continue;
      const wanted = streams.filter(({ app }) => viewer.wants === 'DEFAULT' || app === viewer.wants);
      const messages = wanted.flatMap((stream) => stream.messages);
      viewer.write(`: ping\n\n${jsonEvents(turbineMessages(messages, Date.now()))}`);
    }
  }

  async #sendSummaries(viewers: readonly EventStream<Cluster>[]): Promise<void> {
    const event = jsonEvents([(await this.surveyor.latest()).circuits]);
    for (const viewer of viewers) viewer.write(event);
  }
}

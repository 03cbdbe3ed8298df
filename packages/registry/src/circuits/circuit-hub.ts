import type { IncomingMessage, ServerResponse } from 'node:http';
import type { InstanceKey } from '@rollcall/core';
import { type EventStream, EventStreams, jsonEvents } from '@rollcall/wire/serving';
import { queryOf } from '../http/exchange';
import type { StreamsRead, InstanceStreams } from './instance-streams';
import { type CircuitSummary, groupReports, summarizeCircuits, turbineMessage } from './sum';

const MAX_VIEWERS = 50;
const MAX_PROBLEMS = 20;

/** One event of `/api/v1/circuits`. */
export interface CircuitsUpdate {
  circuits: CircuitSummary[];
  streams: { advertised: number; read: number; failing: number };
  /** The first few streams that cannot be read. */
  problems: (InstanceKey & { problem: string })[];
}

type Render = (read: StreamsRead) => string;

/** Serves the sums of the instances' Hystrix streams. */
export class CircuitHub {
  /** Each with the way to write a round for it. */
  readonly #viewers: EventStreams<Render>;

  constructor(private readonly instances: InstanceStreams) {
    const onInterval = (): void => {
      this.#sendRound(this.#viewers.keepingUp());
    };
    this.#viewers = new EventStreams({ maxReaders: MAX_VIEWERS, intervalMs: instances.intervalMs, onInterval });
  }

  readonly serveSummaries = (_request: IncomingMessage, response: ServerResponse): void => {
    this.#admit(response, (read) => jsonEvents([updateOf(read)]));
  };

  /** As in Turbine, a cluster is an app, and `default` is all of them. */
  readonly serveTurbine = (request: IncomingMessage, response: ServerResponse): void => {
    const cluster = queryOf(request).get('cluster')?.toUpperCase() ?? 'DEFAULT';
    this.#admit(response, ({ streams }) => {
      const groups = groupReports(streams.filter(({ app }) => cluster === 'DEFAULT' || app === cluster));
      return `: ping\n\n${jsonEvents(groups.map((group) => turbineMessage(group, Date.now())))}`;
    });
  };

  close(): void {
    this.#viewers.close();
  }

  #admit(response: ServerResponse, render: Render): void {
    const viewer = this.#viewers.admit(response, render);
    if (viewer) this.#sendRound([viewer]);
  }

  #sendRound(viewers: readonly EventStream<Render>[]): void {
    const read = this.instances.read();
    for (const viewer of viewers) viewer.write(viewer.wants(read));
  }
}

function updateOf({ advertised, streams }: StreamsRead): CircuitsUpdate {
  const problems = streams.flatMap(({ app, id, problem }) => (problem ? [{ app, id, problem }] : []));
  return {
    circuits: summarizeCircuits(streams),
    streams: { advertised, read: streams.length - problems.length, failing: problems.length },
    problems: problems.slice(0, MAX_PROBLEMS),
  };
}

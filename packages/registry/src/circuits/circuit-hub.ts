import type { IncomingMessage, ServerResponse } from 'node:http';
import type { InstanceKey } from '@rollcall/core';
import { queryOf } from '../http/exchange';
import { Refusal } from '../http/refusal';
import type { Hearing, InstanceStreams } from './instance-streams';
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

/** Serves the sums of the instances' Hystrix streams. */
export class CircuitHub {
  readonly #viewers = new Map<ServerResponse, (hearing: Hearing) => string>();
  #timer: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(private readonly instances: InstanceStreams) {}

  readonly serveSummaries = (request: IncomingMessage, response: ServerResponse): void => {
    this.#admit(request, response, (hearing) => `data: ${JSON.stringify(updateOf(hearing))}\n\n`);
  };

  /** As in Turbine, a cluster is an app, and `default` is all of them. */
  readonly serveTurbine = (request: IncomingMessage, response: ServerResponse): void => {
    const cluster = queryOf(request).get('cluster')?.toUpperCase() ?? 'DEFAULT';
    this.#admit(request, response, ({ streams }) => {
      const groups = groupReports(streams.filter(({ app }) => cluster === 'DEFAULT' || app === cluster));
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

  #admit(request: IncomingMessage, response: ServerResponse, render: (hearing: Hearing) => string): void {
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
    this.#timer ??= setInterval(this.#broadcast.bind(this), this.instances.intervalMs);
    response.write(render(this.instances.hear()));
  }

  #forget(viewer: ServerResponse): void {
    this.#viewers.delete(viewer);
    if (this.#viewers.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  #broadcast(): void {
    const hearing = this.instances.hear();
    // Each round replaces the last, so a slow viewer just misses some.
    for (const [viewer, render] of this.#viewers) if (!viewer.writableNeedDrain) viewer.write(render(hearing));
  }
}

function updateOf({ advertised, streams }: Hearing): CircuitsUpdate {
  const problems = streams.flatMap(({ app, id, problem }) => (problem ? [{ app, id, problem }] : []));
  return {
    circuits: summarizeCircuits(streams),
    streams: { advertised, read: streams.length - problems.length, failing: problems.length },
    problems: problems.slice(0, MAX_PROBLEMS),
  };
}

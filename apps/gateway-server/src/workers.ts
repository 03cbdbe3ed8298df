import cluster, { type Worker } from 'node:cluster';
import { once } from 'node:events';
import { type Logger, RollcallError } from '@rollcall/core';
import { messageOf, pause, within } from '@rollcall/core/internal';
import type { BoundAddress } from '@rollcall/service/internal';
import { AggregatorRegistry, type Registry } from 'prom-client';
import type { Front, FrontReport } from './front';

const RESTART_MS = 1_000;
const ANSWER_MS = 5_000;

const PLACE = 'GATEWAY_WORKER_PLACE';

type Topic = keyof FrontReport | 'metrics';
type Greeting = { address: BoundAddress } | { failure: string };

/** A worker that replaces another takes over its place. */
export function isFirstWorker(): boolean {
  return process.env[PLACE] === '0';
}

/** In a worker: tells the first process how the start went, and then answers its questions. */
export async function serveAsWorker(starting: Promise<Front>, metrics: Registry): Promise<Front> {
  const send = (message: object): Promise<unknown> =>
    new Promise((resolve) => process.send?.(message, undefined, undefined, resolve));
  const front = await starting.catch(async (error: unknown) => {
    await send({ failure: messageOf(error) });
    process.exit(1);
  });
  process.on('message', ({ id, topic }: { id: number; topic: Topic }) => {
    void (topic === 'metrics' ? metrics.getMetricsAsJSON() : front.report(topic)).then((answer) =>
      send({ id, answer }),
    );
  });
  await send({ address: front.address });
  return front;
}

/** In the first process: keeps the workers running, and speaks for them. */
export class Workers {
  readonly #logger: Logger;
  readonly #all = new Set<Worker>();
  readonly #serving = new Set<Worker>();
  readonly #stopping = new AbortController();
  #lastQuestion = 0;

  constructor(logger: Logger) {
    this.#logger = logger;
  }

  async start(count: number): Promise<Front> {
    try {
      // One goes first, so that a fault in the settings is reported once.
      const address = await this.#launch(0);
      await Promise.all(Array.from({ length: count - 1 }, (_, index) => this.#launch(index + 1)));
      return { address, report: (part) => this.#report(part), stop: (deadline) => this.#stop(deadline) };
    } catch (error) {
      await this.#stop(AbortSignal.abort());
      throw error;
    }
  }

  async metrics(): Promise<Registry> {
    return AggregatorRegistry.aggregate((await this.#ask([...this.#serving], 'metrics')) as object[]);
  }

  async #report<Part extends keyof FrontReport>(part: Part): Promise<FrontReport[Part]> {
    const [answer] = await this.#ask([...this.#serving].slice(0, 1), part);
    if (answer === undefined) throw new Error('No worker answered.');
    return answer as FrontReport[Part];
  }

  async #launch(place: number): Promise<BoundAddress> {
    const worker = cluster.fork({ [PLACE]: place }).on('error', () => undefined);
    this.#all.add(worker);
    const exited = new Promise<Greeting>((resolve) =>
      worker.once('exit', (code: number | null, signal: string | null) => {
        this.#all.delete(worker);
        if (this.#serving.delete(worker)) void this.#replace(place, `It ended with ${String(signal ?? code)}.`);
        resolve({ failure: 'A worker ended before it listened.' });
      }),
    );
    const greeting = await Promise.race([exited, new Promise<Greeting>((resolve) => worker.once('message', resolve))]);
    if ('failure' in greeting) throw new RollcallError('START_FAILED', greeting.failure);
    this.#serving.add(worker);
    return greeting.address;
  }

  async #replace(place: number, reason: string): Promise<void> {
    if (!(await pause(RESTART_MS, this.#stopping.signal))) return;
    this.#logger.warn({ reason }, 'A worker is gone, and another is being started');
    await this.#launch(place).catch((error: unknown) => void this.#replace(place, messageOf(error)));
  }

  /** Leaves out a worker that does not answer. */
  async #ask(workers: Worker[], topic: Topic): Promise<unknown[]> {
    const id = ++this.#lastQuestion;
    const answers = workers.map(async (worker) => {
      let listen: (message: { id?: number; answer: unknown }) => void = () => undefined;
      const answering = new Promise((resolve) => {
        listen = (message) => {
          if (message.id === id) resolve(message.answer);
        };
      });
      worker.on('message', listen).send({ id, topic }, () => undefined);
      return within(ANSWER_MS, answering).finally(() => worker.off('message', listen));
    });
    return (await Promise.all(answers)).filter((answer) => answer !== undefined);
  }

  async #stop(deadline: AbortSignal): Promise<void> {
    this.#stopping.abort();
    const workers = [...this.#all];
    const exits = Promise.all(workers.map(({ process }) => once(process, 'exit')));
    for (const { process } of workers) process.kill('SIGTERM');
    await within(2 ** 31 - 1, exits, deadline);
    for (const { process } of workers) process.kill('SIGKILL');
  }
}

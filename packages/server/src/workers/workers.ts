import type { Snapshot } from '@rollcall/breaker/breakers';
import { type Logger, RollcallError, type ShortTermStore } from '@rollcall/core';
import { messageOf } from '@rollcall/core/errors';
import { LONGEST_TIMER_MS, pause, within } from '@rollcall/core/time';
import type { ComponentHealth } from '@rollcall/service';
import type { Settings } from '@rollcall/settings';
import { copyOf } from '@rollcall/settings/raw';
import { type BoundAddress, listenOn, type ListenOptions } from '@rollcall/wire/serving';
import type { Registry } from 'prom-client';
import { Acceptor } from './acceptor';
import { combineCircuits } from './combined-circuits';
import { CombinedMetrics } from './combined-metrics';
import type { Certificates, Front } from './front';
import type { Answers, StoreUse, WorkerStart, WriteNotice } from './messages';
import { type Answer, WorkerProcess } from './worker-process';

const RESTART_MS = 1_000;
/** Less than a health indicator's time. */
const ANSWER_MS = 1_500;
/** Lets a worker log what it cut at the same deadline. */
const LAST_WORDS_MS = 300;
const HAND_OVER_MS = 500;
const STALE_CIRCUITS_MS = 2_000;

/** In the first process: keeps the workers running on the last good settings, and speaks for them. */
export class Workers<Report> implements Front<Report> {
  /** A worker that replaces another takes over its place. */
  readonly #places: WorkerProcess[] = [];
  readonly #acceptor = new Acceptor(() => this.#serving);
  readonly #metrics = new CombinedMetrics();
  readonly #stopping = new AbortController();
  #workerStart: WorkerStart | undefined;
  #circuits = { atMs: -Infinity, snapshots: [] as Snapshot[] };

  /** `program` is the path of a module that calls `runWorker`. Every worker can use `store`. */
  constructor(
    private readonly program: string,
    private readonly count: number,
    private readonly store: ShortTermStore,
    private readonly logger: Logger,
  ) {}

  async start(workerStart: Omit<WorkerStart, 'latest' | 'speaks'>): Promise<this> {
    this.#workerStart = { ...workerStart, latest: undefined, speaks: false };
    try {
      // One goes first, so that a fault in the settings is reported once.
      await this.#launch(0, true);
      await Promise.all(Array.from({ length: this.count - 1 }, (_, index) => this.#launch(index + 1)));
      return this;
    } catch (error) {
      await this.stop(AbortSignal.abort());
      throw error;
    }
  }

  listen(address: ListenOptions): Promise<BoundAddress> {
    return listenOn(this.#acceptor.server, address, this.#workerStart?.certificates.server !== undefined);
  }

  async apply(edited: Settings): Promise<void> {
    const settings = copyOf(edited);
    for (;;) {
      // One tries them first, so that the workers never differ for long, and a fault is reported once.
      const first = this.#serving.find(({ isSilent }) => !isSilent);
      if (!first) throw new Error('No worker is there to try them; send SIGHUP once one is.');
      if (!(await first.ask('apply', { settings, speaks: true }))) continue;
      this.#amend({ latest: settings });
      for (const worker of this.#serving) if (worker !== first) this.#catchUp(worker, { latest: settings });
      return;
    }
  }

  renew(renewed: Partial<Certificates>): void {
    const certificates = this.#workerStart && { ...this.#workerStart.certificates, ...renewed };
    this.#amend({ certificates });
    for (const worker of this.#serving) this.#catchUp(worker, { certificates });
  }

  async report<Part extends keyof Report & string>(part: Part): Promise<Report[Part][]> {
    const answers = [...(await this.#askAll('report', part)).values()].flat();
    if (answers.length === 0) throw new Error('No worker answered.');
    return answers as Report[Part][];
  }

  /** Down while any worker is missing. The others still serve, so readiness does not ask. */
  async health(): Promise<ComponentHealth> {
    const pulses = await this.#askAll('pulse', undefined);
    const workers = this.#places.map((worker) => ({
      pid: worker.pid,
      state: worker.state === 'serving' && !pulses.has(worker) ? 'not answering' : worker.state,
    }));
    const serving = workers.filter(({ state }) => state === 'serving').length;
    return { status: serving === this.count ? 'UP' : 'DOWN', details: { serving, wanted: this.count, workers } };
  }

  /** `own` are those of this process. */
  async metrics(own: Registry): Promise<Registry> {
    const [ours, theirs] = await Promise.all([own.getMetricsAsJSON(), this.#askAll('metrics', undefined)]);
    return this.#metrics.combine(ours, theirs);
  }

  /** The circuits as they were at the last call, which for a stream is half a second ago. */
  snapshot(): Snapshot {
    void this.#askAll('circuits', undefined).then((answers) => {
      this.#circuits = { atMs: performance.now(), snapshots: [...answers.values()] };
    });
    const { atMs, snapshots } = this.#circuits;
    return combineCircuits(performance.now() - atMs < STALE_CIRCUITS_MS ? snapshots : []);
  }

  async stop(deadline: AbortSignal): Promise<void> {
    this.#stopping.abort();
    this.#acceptor.server.close();
    const untilMs = performance.now() + HAND_OVER_MS;
    while (this.#acceptor.isBusy && performance.now() < untilMs) await pause(5);
    const exits = Promise.all(this.#places.map(({ ended }) => ended));
    for (const worker of this.#places) worker.kill('SIGTERM');
    if (!(await within(LONGEST_TIMER_MS, exits, deadline))) await within(LAST_WORDS_MS, exits);
    for (const worker of this.#places) worker.kill('SIGKILL');
  }

  get #serving(): WorkerProcess[] {
    return this.#places.filter(({ state }) => state === 'serving');
  }

  #amend(changes: Partial<WorkerStart>): void {
    this.#workerStart &&= { ...this.#workerStart, ...changes };
  }

  async #launch(place: number, speaks = false): Promise<void> {
    const worker: WorkerProcess = new WorkerProcess(this.program, (notice) => {
      void ('method' in notice ? this.#useStore(notice, worker) : this.#share(notice, worker));
    });
    this.#places[place] = worker;
    const workerStart = this.#workerStart as WorkerStart;
    try {
      if (!(await worker.ask('start', { ...workerStart, speaks })))
        throw new RollcallError('START_FAILED', `A worker ended before it was ready. ${await worker.ended}`);
    } catch (error) {
      worker.kill('SIGKILL');
      throw error;
    }
    const { latest, certificates } = this.#workerStart as WorkerStart;
    if (latest !== workerStart.latest) this.#catchUp(worker, { latest });
    if (certificates !== workerStart.certificates) this.#catchUp(worker, { certificates });
    if (worker.state === 'starting') worker.state = 'serving';
    void worker.ended.then((reason) => this.#replace(place, reason));
  }

  async #share({ number, places }: WriteNotice, writer: WorkerProcess): Promise<void> {
    const others = this.#serving.filter((worker) => worker !== writer);
    await Promise.allSettled(others.map((worker) => worker.ask('outdate', places)));
    await writer.ask('shared', number).catch(() => undefined);
  }

  async #useStore({ number, method, args }: StoreUse, worker: WorkerProcess): Promise<void> {
    const value = await (this.store[method] as (...all: unknown[]) => Promise<unknown>)(...args);
    await worker.ask('stored', { number, value }).catch(() => undefined);
  }

  /** A worker that cannot take the change is stopped, and the one that replaces it starts with the change. */
  #catchUp(worker: WorkerProcess, { latest, certificates }: Partial<WorkerStart>): void {
    const asking = latest
      ? worker.ask('apply', { settings: latest, speaks: false })
      : worker.ask('renew', certificates ?? {});
    asking.catch(() => {
      worker.kill('SIGTERM');
    });
  }

  async #replace(place: number, reason: string): Promise<void> {
    if (!(await pause(RESTART_MS, this.#stopping.signal))) return;
    const { pid } = this.#places[place] ?? {};
    this.logger.warn({ pid, reason }, 'A worker is gone, and another is being started');
    await this.#launch(place).catch((error: unknown) => void this.#replace(place, messageOf(error)));
  }

  /** Leaves out a worker that does not answer. */
  async #askAll<Topic extends keyof Answers>(topic: Topic, argument: Parameters<Answers[Topic]>[0]) {
    const answers = new Map<WorkerProcess, Answer<Topic>>();
    const asking = this.#places
      .filter(({ state, isSilent }) => (state === 'serving' || state === 'stopping') && !isSilent)
      .map(async (worker) => {
        const reply = await worker.ask(topic, argument);
        if (reply) answers.set(worker, reply.value);
      });
    await within(ANSWER_MS, Promise.allSettled(asking));
    return new Map(answers);
  }
}

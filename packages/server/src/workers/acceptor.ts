import { createServer, type Socket } from 'node:net';
import { within } from '@rollcall/core/time';
import type { WorkerProcess } from './worker-process';

const MAX_WAITING = 4_096;
const MAX_WAIT_MS = 30_000;
/** A worker that has not answered in this time is no longer the only one asked. */
const OFFER_MS = 100;
/** A worker that has answered this recently gets a connection without being asked whether it is ready. */
const FRESH_MS = 10;

/**
 * Takes the callers' connections and gives each to a worker, in turn. node:cluster would do so too, but it loses a
 * connection that is on its way to a worker that dies, and closes the port with the last worker.
 */
export class Acceptor {
  readonly server = createServer({ pauseOnConnect: true }, (socket) => void this.#deliver(socket));
  #waiting = 0;
  #turn = 0;

  constructor(private readonly serving: () => WorkerProcess[]) {}

  get isBusy(): boolean {
    return this.#waiting > 0;
  }

  async #deliver(socket: Socket): Promise<void> {
    socket.on('error', () => undefined);
    const untilMs = ++this.#waiting > MAX_WAITING ? 0 : performance.now() + MAX_WAIT_MS;
    for (let worker = await this.#find(untilMs); worker; worker = await this.#find(untilMs)) {
      const reply = await worker.ask('take', undefined, socket).catch(() => undefined);
      if (reply?.value) break;
      await worker.isReady();
    }
    this.#waiting--;
    socket.destroy();
  }

  /** It asks before it gives, as a frozen worker would hold the connection until it is killed. */
  async #find(untilMs: number): Promise<WorkerProcess | undefined> {
    const offers = new Map<WorkerProcess, Promise<WorkerProcess>>();
    while (performance.now() < untilMs) {
      const others = this.serving().filter((worker) => !offers.has(worker) && !worker.isSilent);
      const next = others[this.#turn++ % others.length];
      if (next && performance.now() - next.heardAtMs < FRESH_MS) return next;
      if (next) offers.set(next, onceReady(next));
      const found = await within(OFFER_MS, Promise.race(offers.values()));
      if (found) return found;
    }
    return undefined;
  }
}

/** It stays pending if the worker is not ready, so that another can win the race. */
function onceReady(worker: WorkerProcess): Promise<WorkerProcess> {
  return new Promise((resolve) => {
    void worker.isReady().then((isReady) => {
      if (isReady) resolve(worker);
    });
  });
}

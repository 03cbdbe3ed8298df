import { type ChildProcess, fork } from 'node:child_process';
import type { Socket } from 'node:net';
import { RollcallError } from '@rollcall/core';
import type { Answers, Notice, Reply } from './messages';

const PULSE_MS = 1_000;
/** Counted, and not timed, so that a machine that was suspended as a whole loses no worker. */
const MISSED_PULSES = { starting: 60, serving: 10 };

export type Answer<Topic extends keyof Answers> = Awaited<ReturnType<Answers[Topic]>>;

/** One worker, as the first process sees it. One that stops answering is killed. */
export class WorkerProcess {
  state: 'starting' | 'serving' | 'stopping' | 'gone' = 'starting';
  heardAtMs = 0;
  /** Resolves to the reason, once all that it said has been heard. */
  readonly ended: Promise<string>;
  readonly #child: ChildProcess;
  readonly #waiting = new Map<number, (reply: Reply | undefined) => void>();
  #lastId = 0;
  #missedPulses = 0;
  #isFrozen = false;

  constructor(program: string, onNotice: (notice: Notice) => void) {
    const child = (this.#child = fork(program, { serialization: 'advanced' }));
    const timer = setInterval(this.#takePulse.bind(this), PULSE_MS);
    child.on('error', () => undefined);
    child.on('message', (reply: Reply | Notice) => {
      if ('number' in reply) {
        onNotice(reply);
        return;
      }
      this.heardAtMs = performance.now();
      this.#missedPulses = 0;
      this.#waiting.get(reply.id)?.(reply);
      this.#waiting.delete(reply.id);
    });
    this.ended = new Promise((resolve) =>
      child.once('close', (code, signal) => {
        this.state = 'gone';
        clearInterval(timer);
        for (const settle of this.#waiting.values()) settle(undefined);
        resolve(this.#isFrozen ? 'It had stopped answering.' : `It ended with ${String(signal ?? code)}.`);
      }),
    );
  }

  get pid(): number | undefined {
    return this.#child.pid;
  }

  /** It has let a whole pulse pass. */
  get isSilent(): boolean {
    return this.#missedPulses > 1;
  }

  /** Undefined if the worker ends first. It rejects with what the worker threw. */
  ask<Topic extends keyof Answers>(
    topic: Topic,
    argument: Parameters<Answers[Topic]>[0],
    socket?: Socket,
  ): Promise<{ value: Answer<Topic> } | undefined> {
    if (this.state === 'gone') return Promise.resolve(undefined);
    return new Promise((resolve, reject) => {
      const id = ++this.#lastId;
      this.#waiting.set(id, (reply) => {
        if (reply?.failure === undefined) resolve(reply && { value: reply.value as Answer<Topic> });
        else reject(new RollcallError('START_FAILED', reply.failure));
      });
      // Our end stays open until the worker has the connection, so that another can have it instead.
      this.#child.send({ id, topic, argument }, socket, { keepOpen: true }, () => undefined);
    });
  }

  /** Resolves to whether it takes connections. */
  async isReady(): Promise<boolean> {
    const reply = await this.ask('pulse', undefined);
    if (reply?.value === false && this.state === 'serving') this.state = 'stopping';
    return this.state === 'serving';
  }

  kill(signal: NodeJS.Signals): void {
    this.#child.kill(signal);
  }

  #takePulse(): void {
    if (this.#missedPulses++ === 0) void this.isReady();
    this.#isFrozen = this.#missedPulses > MISSED_PULSES[this.state === 'starting' ? 'starting' : 'serving'];
    if (this.#isFrozen) this.kill('SIGKILL');
  }
}

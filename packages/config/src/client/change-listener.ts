import type { ConnectionOptions } from 'node:tls';
import type { Logger } from '@rollcall/core';
import { linkedController, pause } from '@rollcall/core/time';
import { Sender } from '@rollcall/wire/control';
import { createParser } from 'eventsource-parser';
import { CHANGES_PATH, NOTICE_INTERVAL_MS } from '../changes';
import { recordIn } from '../json-properties';

/** A notice is well overdue. If the server was only busy, that costs one read. */
const SILENCE_MS = NOTICE_INTERVAL_MS + 3_000;
/** Far more than a notice takes. It bounds what a wrong server can make us hold. */
const MAX_EVENT_CHARACTERS = 64 * 1024;

/** Where settings were last read, and the stamp that came with them. */
export interface Reading {
  url: string;
  headers: Record<string, string | undefined>;
  stamp: string;
}

/** Decides when to read again: at a server's notice of a change, or when the time for a poll has come. */
export class ChangeListener {
  readonly #tls: ConnectionOptions | undefined;
  readonly #logger: Logger;
  readonly #onSilence: (url: string) => void;
  #stream: { url: string; controller: AbortController } | undefined;
  /** As the last notice said, also after its stream has ended. Undefined before the first. */
  #isComplete: boolean | undefined;
  /** The last stamp that has not been compared with a reading yet. */
  #heard: string | undefined;
  #wake: (() => void) | undefined;
  #wait: AbortController | undefined;

  constructor(tls: ConnectionOptions | undefined, logger: Logger, onSilence: (url: string) => void) {
    this.#tls = tls;
    this.#logger = logger;
    this.#onSilence = onSilence;
  }

  /** False once the signal has fired. With `sparesPolls`, a poll is left out while the server reports every change. */
  async next(
    reading: Reading | undefined,
    { pollIntervalMs, sparesPolls }: { pollIntervalMs: number; sparesPolls: boolean },
    signal: AbortSignal,
  ): Promise<boolean> {
    if (reading && reading.url !== this.#stream?.url) void this.#listen(reading, signal);
    const { controller, release } = linkedController(signal);
    this.#wait = controller;
    this.#wake = () => {
      if (this.#heard !== undefined && this.#heard !== reading?.stamp) controller.abort();
      this.#heard = undefined;
    };
    this.#wake();
    const steps = Math.ceil(pollIntervalMs / NOTICE_INTERVAL_MS);
    for (let step = 1; await pause(pollIntervalMs / steps, controller.signal); step++) {
      // However seldom it polls, a client that has lost its server looks for it soon.
      if (this.#isComplete !== undefined && !(reading && this.#stream)) break;
      if (step >= steps && !(sparesPolls && this.#isComplete)) break;
    }
    this.#wake = undefined;
    release();
    return !signal.aborted;
  }

  /** Whatever ends the stream, polling takes over, and reports a server that is really gone. */
  async #listen({ url, headers }: Reading, signal: AbortSignal): Promise<void> {
    this.#stream?.controller.abort();
    const { controller, release } = linkedController(signal);
    const stream = (this.#stream = { url, controller });
    const sender = new Sender({ tls: this.#tls, logger: this.#logger });
    const silence = setTimeout(() => {
      controller.abort();
      this.#onSilence(url);
      this.#wait?.abort();
    }, SILENCE_MS);
    let characters = 0;
    const parser = createParser({
      onEvent: ({ data }) => {
        const { stamp, isComplete } = recordIn(data) ?? {};
        if (typeof stamp !== 'string') return;
        characters = 0;
        silence.refresh();
        this.#isComplete = isComplete === true;
        this.#heard = stamp;
        this.#wake?.();
      },
    });
    try {
      const reply = await sender.open({
        url: url + CHANGES_PATH,
        headers: { ...headers, accept: 'text/event-stream' },
        signal: controller.signal,
      });
      for await (const text of reply.setEncoding('utf8') as AsyncIterable<string>) {
        if (reply.statusCode !== 200 || (characters += text.length) > MAX_EVENT_CHARACTERS) break;
        parser.feed(text);
      }
    } catch (err) {
      if (!controller.signal.aborted) this.#logger.debug({ err }, 'The notices of changes broke off');
    }
    clearTimeout(silence);
    sender.close();
    release();
    if (this.#stream === stream) this.#stream = undefined;
  }
}

import { appendFile, mkdir, readdir, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Clock, Logger } from '@rollcall/core';
import { codeOf, messageOf } from '@rollcall/core/errors';
import { OutageLog } from '@rollcall/core/logging';
import { decodeText } from '@rollcall/core/text';
import { pause } from '@rollcall/core/time';
import { KEPT_MS } from './entries';
import { HEADING, lineOf, readLine } from './format';
import type { History, HistoryRecord } from './history';

const SAVE_MS = 1_000;
const FILE_NAME = /^\d{4}-\d\d-\d\dT\d\d\.jsonl$/;
/** Of the timeline's entries in one hour's file, and of all that waits while the disk fails. */
const MAX_BYTES = 8 * 1024 * 1024;
/** A line has up to a thousand services. */
const LINES_IN_TURN = 4;

/**
 * Keeps the history in a folder, with a file for each hour that is only ever added to. A registry must run whatever
 * becomes of its history, so every failure here is only logged.
 */
export class HistoryFolder {
  readonly #outage: OutageLog;
  readonly #stopping = new AbortController();
  #running: Promise<void> | undefined;
  #file = { name: '', entryBytes: 0, isBegun: false };
  #waiting = '';
  /** False once a later release's file has been found. */
  #mayWrite = true;

  constructor(
    private readonly history: History,
    private readonly path: string,
    private readonly clock: Clock,
    private readonly logger: Logger,
  ) {
    this.#outage = new OutageLog(logger, `Saving the history in ${path}`);
  }

  start(): void {
    this.#running ??= this.#run();
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.#running;
  }

  async #run(): Promise<void> {
    await this.history.restore(this.#records());
    for (let isLast = false; this.#mayWrite && !isLast;) {
      isLast = !(await pause(SAVE_MS, this.#stopping.signal, { keepAlive: false }));
      try {
        await this.#save(isLast);
        this.#outage.succeeded();
      } catch (error) {
        this.#file.isBegun = false;
        this.#outage.failed(error);
      }
    }
  }

  async *#records(): AsyncGenerator<HistoryRecord> {
    const oldest = this.#nameAt(-KEPT_MS);
    // A folder that cannot be listed cannot be written either, and the first save says why.
    for (const name of await this.#names().catch(() => [])) {
      const path = join(this.path, name);
      try {
        if (name >= oldest) yield* this.#recordsIn(path);
      } catch (error) {
        const isLater = codeOf(error) === 'NEWER_FORMAT';
        if (isLater) this.#mayWrite = false;
        const outcome = isLater ? ', so the folder is left as it is and no history is saved' : '';
        this.logger.warn({}, `The history in ${path} cannot be read${outcome}. ${messageOf(error)}`);
      }
    }
  }

  async *#recordsIn(path: string): AsyncGenerator<HistoryRecord> {
    const faults: string[] = [];
    for (const [index, line] of decodeText(await readFile(path))
      .split('\n')
      .entries()) {
      if (index % LINES_IN_TURN === 0) await nextTurn();
      try {
        const record = readLine(line);
        if (record) yield record;
      } catch (error) {
        if (codeOf(error) === 'NEWER_FORMAT') throw error;
        faults.push(`Line ${index + 1}: ${messageOf(error)}`);
      }
    }
    if (faults[0] !== undefined)
      this.logger.warn({ skipped: faults.length }, `Some lines of the history in ${path} are skipped. ${faults[0]}`);
  }

  async #save(isLast: boolean): Promise<void> {
    const name = this.#nameAt(0);
    // A problem may outlast the file in which it began.
    const isNewHour = name !== this.#file.name;
    if (isNewHour) this.#file = { name, entryBytes: 0, isBegun: false };
    for (const record of this.history.takeUnsaved({ everyOpen: isNewHour, isLast })) {
      const line = lineOf(record);
      if (!('minute' in record) && (this.#file.entryBytes += line.length) > MAX_BYTES) continue;
      if (this.#waiting.length < MAX_BYTES) this.#waiting += line;
    }
    if (this.#waiting === '') return;
    const { isBegun } = this.#file;
    if (!isBegun) await mkdir(this.path, { recursive: true });
    await appendFile(join(this.path, name), (isBegun ? '' : HEADING) + this.#waiting, { mode: 0o600 });
    this.#waiting = '';
    this.#file.isBegun = true;
    const oldest = this.#nameAt(-KEPT_MS);
    for (const old of isBegun ? [] : await this.#names()) if (old < oldest) await rm(join(this.path, old));
  }

  async #names(): Promise<string[]> {
    return (await readdir(this.path)).filter((name) => FILE_NAME.test(name)).sort();
  }

  /** Of the hour at this distance from now, in UTC. */
  #nameAt(offsetMs: number): string {
    return `${new Date(this.clock.wallMs() + offsetMs).toISOString().slice(0, 13)}.jsonl`;
  }
}

import { readFile } from 'node:fs/promises';
import { decodeApplications, encodeApplications, type Instance, type Logger } from '@rollcall/core';
import { codeOf, messageOf } from '@rollcall/core/errors';
import { replaceFile } from '@rollcall/core/files';
import { OutageLog } from '@rollcall/core/logging';
import { groupByApp, instancesOf, StatusTally } from '@rollcall/core/model';
import { decodeText } from '@rollcall/core/text';

const FORMAT_VERSION = 1;
const MARKER = /"rollcallBackup"\s*:\s*(\d+)/;
/** Changes come in bursts, and one write covers them all. */
const SAVE_DELAY_MS = 1_000;

/** A Eureka `applications` document with one more root key, `rollcallBackup`, which holds the format's version. */
export class BackupFile {
  readonly #path: string;
  readonly #logger: Logger;
  readonly #outage: OutageLog;
  readonly #current: () => readonly Instance[];
  #mayOverwrite = false;
  #timer: NodeJS.Timeout | undefined;
  #writing: Promise<void> = Promise.resolve();

  constructor(path: string, current: () => readonly Instance[], logger: Logger) {
    this.#path = path;
    this.#current = current;
    this.#logger = logger;
    this.#outage = new OutageLog(logger, 'Writing the backup file');
  }

  /** Never rejects. A file that is someone else's, or from a later version, is neither used nor overwritten. */
  async load(): Promise<Instance[]> {
    try {
      const text = decodeText(await readFile(this.#path));
      const version = Number(MARKER.exec(text)?.[1]);
      this.#mayOverwrite = version <= FORMAT_VERSION || text.trim() === '';
      if (version > FORMAT_VERSION)
        throw new Error(`it has format ${version}, and this version reads ${FORMAT_VERSION}`);
      if (!this.#mayOverwrite) throw new Error('it is not a Rollcall backup');
      return instancesOf(decodeApplications(text, 'json').applications);
    } catch (error) {
      if (codeOf(error) === 'ENOENT') {
        this.#mayOverwrite = true;
      } else {
        const fate = this.#mayOverwrite ? 'will be replaced' : 'is left untouched';
        this.#logger.warn({}, `The backup file ${this.#path} cannot be used and ${fate}: ${messageOf(error)}`);
      }
      return [];
    }
  }

  saveSoon(): void {
    if (this.#mayOverwrite) this.#timer ??= setTimeout(() => void this.flush(), SAVE_DELAY_MS);
  }

  /** Writes now what was waiting to be written. */
  flush(): Promise<void> {
    if (this.#timer) this.#writing = this.#writing.then(() => this.#write());
    clearTimeout(this.#timer);
    this.#timer = undefined;
    return this.#writing;
  }

  async #write(): Promise<void> {
    const instances = this.#current();
    const document = { version: 1, hashCode: StatusTally.of(instances).hashCode, applications: groupByApp(instances) };
    const text = `{"rollcallBackup":${FORMAT_VERSION},${encodeApplications(document, { format: 'json' }).slice(1)}\n`;
    try {
      await replaceFile(this.#path, text);
      this.#outage.succeeded();
    } catch (error) {
      this.#outage.failed(error);
    }
  }
}

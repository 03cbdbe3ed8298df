import { readFile } from 'node:fs/promises';
import type { Clock, Logger } from '@rollcall/core';
import { Fields, parseDocument } from '@rollcall/core/codec';
import { codeOf, messageOf } from '@rollcall/core/errors';
import { replaceFile } from '@rollcall/core/files';
import { OutageLog } from '@rollcall/core/logging';
import { isStatus } from '@rollcall/core/model';
import { decodeText } from '@rollcall/core/text';
import type { Group, Sighting } from './source';

const FORMAT = 1;
/** After longer than this, too many of the addresses may belong to other programs. */
const MAX_AGE_MS = 15 * 60_000;

/** What each source last listed, by its scope. */
export type SavedLists = Map<string, Group[]>;

/** Keeps the mirrors' lists, for a node that starts while a source is down. */
export class MirrorFile {
  readonly #outage: OutageLog;
  #isOfLaterRelease = false;

  constructor(
    private readonly path: string,
    private readonly clock: Clock,
    private readonly logger: Logger,
  ) {
    this.#outage = new OutageLog(logger, "Saving the mirrors' lists");
  }

  /** Nothing is lost with a file that cannot be read, as the sources have it all. */
  async read(): Promise<SavedLists> {
    try {
      const document = parseDocument(decodeText(await readFile(this.path)), 'json');
      this.#isOfLaterRelease = Number(document.raw('rollcallMirrors')) > FORMAT;
      if (document.raw('rollcallMirrors') !== FORMAT) throw document.refuse('rollcallMirrors', `is not ${FORMAT}`);
      if (this.clock.wallMs() - (document.timestamp('savedAtMs') ?? 0) > MAX_AGE_MS) return new Map();
      const sources = itemsOf(document, 'sources');
      return new Map(sources.map((source) => [source.requiredText('scope'), itemsOf(source, 'groups').map(readGroup)]));
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') this.logger.warn({}, `${this.path} is not used. ${messageOf(error)}`);
      return new Map();
    }
  }

  async write(lists: SavedLists): Promise<void> {
    if (this.#isOfLaterRelease) return;
    const sources = Array.from(lists, ([scope, groups]) => ({ scope, groups }));
    try {
      await replaceFile(
        this.path,
        JSON.stringify({ rollcallMirrors: FORMAT, savedAtMs: this.clock.wallMs(), sources }),
      );
      this.#outage.succeeded();
    } catch (error) {
      this.#outage.failed(error);
    }
  }
}

function itemsOf(fields: Fields, key: string): Fields[] {
  return fields.list(key).map((item) => new Fields(item, key));
}

function readGroup(fields: Fields): Group {
  const sightings = itemsOf(fields, 'sightings').map(readSighting);
  return { group: fields.requiredText('group'), app: fields.requiredText('app'), sightings };
}

function readSighting(fields: Fields): Sighting {
  const [status, port] = [fields.text('status'), fields.integer('port', 1, 65_535)];
  if (!isStatus(status)) throw fields.refuse('status', 'is not a status');
  if (port === undefined) throw fields.refuse('port', 'is missing');
  const [id, host] = [fields.requiredText('id'), fields.requiredText('host')];
  return {
    id,
    host,
    port,
    isSecure: fields.boolean('isSecure') ?? false,
    status,
    metadata: fields.metadata('metadata'),
  };
}

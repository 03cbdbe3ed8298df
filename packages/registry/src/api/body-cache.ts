import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { createGzip } from 'node:zlib';
import type { Application, Applications, Encoding } from '@rollcall/core';
import { applicationPieces, assembleApplications, listEntryPieces } from '@rollcall/core/codec';
import { type Body, bodyFrom, byteLengthOf, compacted, PAGE_BYTES } from '../http/pages';

const COMMA = Buffer.from(',');

/** Remembers one value per object and encoding, for as long as the object lives. */
class Memo<Subject extends object, Value> {
  readonly #values = new WeakMap<Subject, (Value | undefined)[]>();

  peek(subject: Subject, encoding: Encoding): Value | undefined {
    return this.#values.get(subject)?.[slotOf(encoding)];
  }

  get(subject: Subject, encoding: Encoding, make: () => Value): Value {
    const slots = this.#values.get(subject) ?? [];
    this.#values.set(subject, slots);
    return (slots[slotOf(encoding)] ??= make());
  }
}

function slotOf({ format, compact }: Encoding): number {
  return (format === 'json' ? 0 : 2) + (compact ? 1 : 0);
}

/**
 * Encoded bodies, keyed by the objects that the registry hands out. A write gives the changed app a new object,
 * so only that app is encoded again and a stale body can never be found.
 */
export class BodyCache {
  readonly #entries = new Memo<Application, Promise<Body>>();
  readonly #bodies = new Memo<Application | Applications, Promise<Body>>();
  readonly #gzipped = new Memo<Applications, Promise<Body>>();

  application(application: Application, encoding: Encoding): Promise<Body> {
    return this.#bodies.get(application, encoding, () => bodyFrom(applicationPieces(application, encoding)));
  }

  applications(document: Applications, encoding: Encoding): Promise<Body> {
    return this.#bodies.get(document, encoding, () =>
      this.assemble(assembleApplications(document, document.applications, encoding), encoding),
    );
  }

  /** Compressed off the main thread. */
  gzipped(document: Applications, encoding: Encoding): Promise<Body> {
    return this.#gzipped.get(document, encoding, async () => [
      await pipeline(await this.applications(document, encoding), createGzip(), buffer),
    ]);
  }

  /** Text, and the list entries of apps. */
  async assemble(parts: readonly (string | Application)[], encoding: Encoding): Promise<Body> {
    const body: Buffer[] = [];
    let freshBytes = 0;
    for (const part of parts) {
      if (typeof part === 'string') {
        body.push(part === ',' ? COMMA : Buffer.from(part));
        continue;
      }
      const isFresh = !this.#entries.peek(part, encoding);
      const pages = await this.#entries.get(part, encoding, () => bodyFrom(listEntryPieces(part, encoding)));
      for (const page of pages) body.push(page);
      if (isFresh) freshBytes += byteLengthOf(pages);
      if (freshBytes < PAGE_BYTES) continue;
      freshBytes = 0;
      await nextTurn();
    }
    return compacted(body);
  }
}

import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { encodeApplication } from '@rollcall/core';
import { assembleApplications, encodeListEntry } from '@rollcall/core/internal';
import type { Application, Applications, Encoding } from '@rollcall/core';

/** How much is encoded between two turns of the event loop while a body is compressed. */
const SLICE_BYTES = 256 * 1024;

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

function toBuffers(pieces: readonly (string | Buffer)[]): Buffer[] {
  return pieces.map((piece) => (typeof piece === 'string' ? Buffer.from(piece) : piece));
}

/**
 * Encoded bodies, keyed by the objects that the registry hands out. A write gives the changed app a new object,
 * so only that app is encoded again and a stale body can never be found.
 */
export class BodyCache {
  readonly #entries = new Memo<Application, Buffer>();
  readonly #bodies = new Memo<Application | Applications, Buffer>();
  readonly #gzipped = new Memo<Applications, Promise<Buffer>>();
  readonly #queued = new Memo<() => Applications, { next?: Promise<Buffer> }>();
  #compressing: Promise<unknown> = Promise.resolve();

  application(application: Application, encoding: Encoding): Buffer {
    return this.#bodies.get(application, encoding, () => Buffer.from(encodeApplication(application, encoding)));
  }

  applications(document: Applications, encoding: Encoding): Buffer {
    return this.#bodies.get(document, encoding, () => Buffer.concat(toBuffers(this.pieces(document, encoding))));
  }

  /** A document in pieces that share the cached buffers. */
  pieces(document: Applications, encoding: Encoding): (string | Buffer)[] {
    const entries = document.applications.map((application) => this.#entry(application, encoding));
    return assembleApplications(document, entries, encoding);
  }

  /**
   * The document that `current` gives now, or a later one. One body is compressed at a time, off the main thread,
   * and all who ask meanwhile share the next, so churn cannot pile up work.
   */
  gzipped(current: () => Applications, encoding: Encoding): Promise<Buffer> {
    const ready = this.#gzipped.peek(current(), encoding);
    if (ready) return ready;
    const queue = this.#queued.get(current, encoding, () => ({}));
    if (!queue.next) {
      queue.next = this.#compressing.then(() => {
        queue.next = undefined;
        const document = current();
        return this.#gzipped.get(document, encoding, () =>
          pipeline(this.#slices(document, encoding), createGzip(), buffer),
        );
      });
      this.#compressing = queue.next.catch(() => undefined);
    }
    return queue.next;
  }

  #entry(application: Application, encoding: Encoding): Buffer {
    return this.#entries.get(application, encoding, () => Buffer.from(encodeListEntry(application, encoding)));
  }

  /** Encodes each app only when the compressor wants it, so that heartbeats are answered in between. */
  *#slices(document: Applications, encoding: Encoding): Generator<Buffer> {
    const slice: Buffer[] = [];
    let bytes = 0;
    for (const piece of assembleApplications(document, document.applications, encoding)) {
      const encoded = typeof piece === 'string' ? Buffer.from(piece) : this.#entry(piece, encoding);
      slice.push(encoded);
      bytes += encoded.length;
      if (bytes < SLICE_BYTES) continue;
      yield Buffer.concat(slice.splice(0));
      bytes = 0;
    }
    yield Buffer.concat(slice);
  }
}

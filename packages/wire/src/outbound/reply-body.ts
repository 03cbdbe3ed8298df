import type { OutgoingHttpHeaders } from 'node:http';
import { Readable } from 'node:stream';
import type { HttpReply } from '../messages/messages';

const HIGH_WATER_BYTES = 64 * 1024;

/** The try that a body comes from. */
export interface BodySource {
  /** There is room again. */
  flow(): void;
  /** Nobody will read the rest. */
  dropped(error: Error | null): void;
}

/** Gathers a reply's body until the end of the turn. A small one is whole by then, and needs no stream. */
export class ReplyBody {
  #chunks: Buffer[] = [];
  #size = 0;
  #stream: Readable | undefined;
  #trailers: OutgoingHttpHeaders | undefined;

  constructor(private readonly source: BodySource) {}

  /** False if the source should hold back. */
  add(chunk: Buffer): boolean {
    if (this.#stream) return this.#stream.push(chunk);
    this.#chunks.push(chunk);
    return (this.#size += chunk.length) < HIGH_WATER_BYTES;
  }

  addTrailers(trailers: OutgoingHttpHeaders): void {
    this.#trailers = Object.assign(this.#trailers ?? {}, trailers);
  }

  response(status: number, headers: OutgoingHttpHeaders, isWhole: boolean): HttpReply {
    if (status === 204 || status === 304)
      return { status, headers, body: undefined, isChunked: undefined, trailers: undefined };
    if (!isWhole)
      return { status, headers, body: this.#open(), isChunked: undefined, trailers: (this.#trailers ??= {}) };
    const chunks = this.#chunks;
    const body = chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
    return { status, headers, body, isChunked: headers['content-length'] === undefined, trailers: this.#trailers };
  }

  end(): void {
    this.#stream?.push(null);
  }

  destroy(error?: Error): void {
    this.#stream?.destroy(error);
  }

  #open(): Readable {
    const stream = (this.#stream = new Readable({
      highWaterMark: HIGH_WATER_BYTES,
      read: () => {
        this.source.flow();
      },
      destroy: (error, done) => {
        this.source.dropped(error);
        done(error);
      },
    }));
    // A post filter may replace the body, or be busy when it fails; neither may crash the process.
    stream.on('error', () => undefined);
    for (const chunk of this.#chunks.splice(0)) stream.push(chunk);
    return stream;
  }
}

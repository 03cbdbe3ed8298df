import type { IncomingMessage } from 'node:http';
import type { IncomingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import type { Socket } from 'node:net';
import { OwnRequest } from './own-request';

/** An HTTP/2 request as filters know one: with `Host`, and with no pseudo-headers. Its socket is shared with others. */
export class StreamRequest extends OwnRequest {
  readonly #stream: ServerHttp2Stream;
  #isListening = false;

  constructor(socket: Socket, stream: ServerHttp2Stream, block: IncomingHttpHeaders, raw: readonly string[]) {
    super(socket);
    this.#stream = stream;
    this.httpVersion = '2.0';
    this.httpVersionMajor = 2;
    this.httpVersionMinor = 0;
    this.method = block[':method'];
    this.url = block[':path'] ?? '';
    const host = block[':authority'] ?? block.host;
    const headers: IncomingMessage['headers'] = host === undefined ? {} : { host };
    if (host !== undefined) this.rawHeaders.push('host', host);
    for (let index = 0; index < raw.length; index += 2) {
      const name = raw[index] ?? '';
      if (name.startsWith(':') || name === 'host' || name === '__proto__') continue;
      // A cookie header may have been split for compression's sake, and must be one again (RFC 9113, 8.2.3).
      if (name !== 'cookie') this.rawHeaders.push(name, raw[index + 1] ?? '');
      headers[name] = block[name];
    }
    if (headers.cookie !== undefined) this.rawHeaders.push('cookie', headers.cookie);
    this.headers = headers;
    if (stream.endAfterHeaders) this.#ended();
  }

  override _read(): void {
    const stream = this.#stream;
    if (!this.#isListening) {
      stream.on('data', (chunk: Buffer) => this.destroyed || this.push(chunk) || stream.pause());
      stream.on('end', () => {
        // Node.js also ends a stream that was reset, and half a body must not pass for a whole one.
        if (!stream.aborted) this.#ended();
      });
    }
    this.#isListening = true;
    stream.resume();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    done(this.listenerCount('error') > 0 ? error : null);
  }

  #ended(): void {
    this.complete = true;
    this.push(null);
  }
}

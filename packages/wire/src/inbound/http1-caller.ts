import { type IncomingMessage, type OutgoingHttpHeaders, type ServerResponse, STATUS_CODES } from 'node:http';
import { Readable } from 'node:stream';
import { commaItems } from '@rollcall/core/text';
import { writeHintsHead } from '../http1/reply-writer';
import type { HttpReply } from '../messages/messages';
import { onResponseClosed } from '../sockets/response-close';
import { Caller, type CallerKind, LINGER_MS } from './caller';

/** Node.js sends headers as they came only ahead of bytes. Ahead of text, or with `flushHeaders`, it recodes them. */
const NO_BYTES = Buffer.alloc(0);
/** Headers that are lists, to which the app that the gateway is mounted in may already have added. */
const LIST_HEADERS = new Set(['set-cookie', 'vary', 'link', 'via', 'server-timing', 'access-control-expose-headers']);

/** A caller of HTTP/1.1 whose answer node:http writes. */
export class Http1Caller extends Caller {
  /** `next` leads to the express app that the gateway is mounted in. */
  constructor(
    incoming: IncomingMessage,
    private readonly outgoing: ServerResponse,
    kind: CallerKind,
    readerTimeoutMs: number,
    private readonly next?: () => void,
  ) {
    super(incoming, kind, readerTimeoutMs);
    if (outgoing.closed) this.#closed();
    else onResponseClosed(outgoing, this.#closed.bind(this));
  }

  get hasApp(): boolean {
    return this.next !== undefined;
  }

  askForBody(): void {
    if (this.kind === 'awaiting-continue') this.outgoing.writeContinue();
  }

  send({ status, body, trailers }: HttpReply, headers: OutgoingHttpHeaders): void {
    const { incoming, outgoing } = this;
    this.#orStartAfresh(() =>
      outgoing.writeHead(status, STATUS_CODES[status] ?? 'unknown', this.#withAppsLists(headers)),
    );
    if (!incoming.complete) outgoing.once('finish', discardRest.bind(undefined, incoming));
    if (!(body instanceof Readable)) {
      this.#finish(typeof body === 'string' ? Buffer.from(body) : body, trailers);
      return;
    }
    // An event stream may stay quiet for long, and its caller is waiting for the headers.
    if (body.readableLength === 0) outgoing.write(NO_BYTES);
    this.relay(body, outgoing, (error) => {
      // Once the status has gone, all that can be done about a failure is to hang up.
      if (error) this.hangUp();
      else this.#finish(undefined, trailers);
    });
  }

  hangUp(): void {
    this.outgoing.destroy();
  }

  leaveToApp(target: string, headers: OutgoingHttpHeaders): void {
    this.askForBody();
    this.#setHeaders(this.#withAppsLists({ ...headers }));
    this.incoming.url = target;
    this.next?.();
  }

  /** Node.js's `writeEarlyHints` throws at links that HTTP allows. A reply that waits behind another has no socket yet. */
  protected writeHints(link: string | string[]): void {
    const { socket, headersSent } = this.outgoing;
    if (socket?.writable && !headersSent) socket.write(writeHintsHead(link), 'latin1');
  }

  #finish(body: Uint8Array | undefined, trailers: OutgoingHttpHeaders | undefined): void {
    try {
      if (trailers) this.outgoing.addTrailers(trailers);
      this.outgoing.end(body);
    } catch {
      this.hangUp();
    }
  }

  #closed(): void {
    const { writableFinished, statusCode, headersSent } = this.outgoing;
    if (headersSent) this.status = statusCode;
    this.end(writableFinished ? 'served' : 'left');
  }

  #setHeaders(headers: OutgoingHttpHeaders): void {
    this.#orStartAfresh(() => {
      for (const [name, value] of Object.entries(headers))
        if (value !== undefined) this.outgoing.setHeader(name, value);
    });
  }

  /** Leaves no header behind for the error that will be sent instead. */
  #orStartAfresh(write: () => unknown): void {
    try {
      write();
    } catch (error) {
      for (const name of this.outgoing.getHeaderNames()) this.outgoing.removeHeader(name);
      throw error;
    }
  }

  /** Puts what the app has set before our own values, in place. */
  #withAppsLists(headers: OutgoingHttpHeaders): OutgoingHttpHeaders {
    for (const name of this.outgoing.getHeaderNames()) {
      const own = LIST_HEADERS.has(name) ? Object.keys(headers).find((key) => key.toLowerCase() === name) : undefined;
      if (own === undefined) continue;
      const values = [this.outgoing.getHeader(name) ?? [], headers[own] ?? []].flat().map(String);
      headers[own] = name === 'vary' ? [...new Set(values.flatMap(commaItems))].join(', ') : [...new Set(values)];
    }
    return headers;
  }
}

function discardRest(incoming: IncomingMessage): void {
  if (incoming.complete) return;
  const timer = setTimeout(() => incoming.complete || incoming.socket.destroy(), LINGER_MS).unref();
  incoming.once('close', clearTimeout.bind(undefined, timer));
  // The upload's own reader would hold the stream still.
  incoming.removeAllListeners('readable').resume();
}

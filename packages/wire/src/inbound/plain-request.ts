import type { Socket } from 'node:net';
import type { PlainHead } from '../http1/request-reader';
import { OwnRequest } from './own-request';

/** A request that our own reader has recognised. Its stream is set going only if somebody reads it. */
export class PlainRequest extends OwnRequest {
  /** The part of the body that came with the head. */
  #start: Buffer | undefined;
  #isStreaming = false;

  /** `wantsMore` is called when there is room for more of the body. */
  constructor(
    socket: Socket,
    head: PlainHead,
    start: Buffer | undefined,
    private readonly wantsMore: () => void,
  ) {
    super(socket);
    this.httpVersion = '1.1';
    this.httpVersionMajor = this.httpVersionMinor = 1;
    this.method = head.method;
    this.url = head.url;
    this.headers = head.headers;
    this.rawHeaders = head.rawHeaders;
    this.complete = (start?.length ?? 0) === head.bodyBytes;
    this.#start = start;
  }

  /** Undefined unless it all came with the head, and nobody has begun to read it. */
  get wholeBody(): Buffer | undefined {
    return this.complete ? this.#start : undefined;
  }

  /** False if it can hold no more. */
  addToBody(piece: Buffer, isLast: boolean): boolean {
    this.#beginStream();
    this.complete = isLast;
    const hasRoom = this.push(piece);
    if (isLast) this.push(null);
    return hasRoom;
  }

  /** node:http ends every request after its answer, and a filter may be waiting for that. */
  endUnread(): void {
    if (this.listenerCount('close') + this.listenerCount('end') > 0) this.resume();
  }

  override _read(): void {
    this.#beginStream();
    if (!this.complete) this.wantsMore();
  }

  #beginStream(): void {
    if (this.#isStreaming) return;
    this.#isStreaming = true;
    const start = this.#start;
    this.#start = undefined;
    if (start) this.push(start);
    if (this.complete) this.push(null);
  }
}

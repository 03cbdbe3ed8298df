import type { IncomingMessage, ServerResponse } from 'node:http';

/** An `awaiting-continue` caller holds its body back until it is told to go on. */
type CallerKind = 'request' | 'awaiting-continue' | 'websocket';

/** The near end of one request: where its answer goes, and whether anybody still waits for it. */
export class Caller {
  #state: 'waiting' | 'served' | 'left' = 'waiting';
  readonly #endCallbacks: (() => void)[] = [];
  #controller: AbortController | undefined;

  /** `next` leads to the express app that the gateway is mounted in. */
  constructor(
    readonly incoming: IncomingMessage,
    readonly outgoing: ServerResponse,
    readonly kind: CallerKind,
    readonly next: (() => void) | undefined,
  ) {
    if (outgoing.closed) this.#end();
    else outgoing.on('close', this.#end.bind(this));
  }

  /** It went away before it had its answer. */
  get hasLeft(): boolean {
    return this.#state === 'left';
  }

  /** Made only when it is asked for, as a signal costs a tenth of a proxied request. */
  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.hasLeft) this.#controller.abort();
    return this.#controller.signal;
  }

  askForBody(): void {
    if (this.kind === 'awaiting-continue') this.outgoing.writeContinue();
  }

  onEnd(callback: () => void): void {
    if (this.#state === 'waiting') this.#endCallbacks.push(callback);
    else callback();
  }

  #end(): void {
    const { writableFinished, statusCode } = this.outgoing;
    this.#state = writableFinished || statusCode === 101 ? 'served' : 'left';
    if (this.hasLeft) this.#controller?.abort();
    for (const callback of this.#endCallbacks) callback();
  }
}

import type { Socket } from 'node:net';
import type { RequestHead } from '../messages/messages';
import { Caller } from './caller';
import { OwnRequest } from './own-request';

/** Stands for the gateway itself, when it calls a service on behalf of the caller with that socket. */
export class InnerCaller extends Caller {
  readonly hasApp = false;

  constructor(
    socket: Socket,
    { method, path, query, headers }: RequestHead,
    private readonly body?: Buffer,
  ) {
    super(Object.assign(new OwnRequest(socket), { method, url: path + query, headers }), 'request', Infinity);
  }

  override get hasBody(): boolean {
    return Boolean(this.body?.length);
  }

  override wholeBody(): Buffer | undefined {
    return this.body;
  }

  askForBody(): void {
    // It is whole from the start.
  }

  send(): void {
    this.end('served');
  }

  hangUp(): void {
    this.end('left');
  }

  protected writeHints(): void {
    // Nobody would load what they name.
  }
}

import type { RequestListener } from 'node:http';
import type { Logger } from '@rollcall/core';
import { withDeadline } from '@rollcall/core/time';
import { splitTarget } from '@rollcall/wire/messages';
import { HttpListener, logListening, sendJson, sendText } from '@rollcall/wire/serving';
import type { HandOver, Port } from './ports';

const CLOSE_MS = 1_000;

/** Holds a server's ports and answers 503 there, until the server itself can start. */
export class StandIn {
  readonly #held = new Map<string, { listener: HttpListener; port: number }>();

  async listen(ports: readonly Port[], logger: Logger): Promise<void> {
    for (const port of ports) {
      const listener = HttpListener.create(unavailable(port), port.tls);
      const address = await listener.listen(port);
      this.#held.set(port.name, { listener, port: address.port });
      logListening(logger, port.name, address);
    }
  }

  readonly handOver: HandOver = (wanted) => {
    const held = this.#held.get(wanted.name);
    this.#release(wanted.name);
    // Whoever has been told of a port that was chosen at random must still find the server there.
    return held && wanted.port === 0 ? { ...wanted, port: held.port } : wanted;
  };

  close(): void {
    for (const name of this.#held.keys()) this.#release(name);
  }

  #release(name: string): void {
    const listener = this.#held.get(name)?.listener;
    this.#held.delete(name);
    if (listener) void withDeadline(CLOSE_MS, (deadline) => listener.close(deadline));
  }
}

function unavailable({ hasActuator }: Port): RequestListener {
  return (request, response) => {
    const { path } = splitTarget(request.url);
    // A connection that stayed would go on reaching the stand-in.
    response.setHeader('connection', 'close');
    if (hasActuator && path.endsWith('/actuator/health/liveness')) sendJson(response, 200, { status: 'UP' });
    else if (hasActuator && path.includes('/actuator/health')) sendJson(response, 503, { status: 'OUT_OF_SERVICE' });
    else
      sendText(response, 503, 'The server is waiting for its settings.', {
        'retry-after': '1',
        'x-rollcall-error': 'SETTINGS_NOT_READ',
      });
  };
}

import { once } from 'node:events';
import type { Server } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { type Logger, RollcallError } from '@rollcall/core';
import { formatAddress, isLoopback, isWildcard } from '@rollcall/core/addresses';
import { codeOf, messageOf } from '@rollcall/core/errors';

export interface ListenOptions {
  host: string;
  /** 0 for any free one. */
  port: number;
  /** What to tell the user to change if the port is taken. Default `--port`. */
  portOption?: string;
}

export interface BoundAddress {
  host: string;
  port: number;
  /** How to reach it from this machine. */
  url: string;
}

export async function listenOn(server: Server, options: ListenOptions, isSecure: boolean): Promise<BoundAddress> {
  const { host, port } = options;
  // A `listen` that its framework has just called may take a turn.
  await nextTurn();
  try {
    if (!server.listening) await once(server.listen({ host, port, backlog: 4_096 }), 'listening');
  } catch (cause) {
    throw cannotListen(cause, options);
  }
  const bound = server.address();
  if (typeof bound === 'string' || !bound)
    throw new RollcallError(
      'CANNOT_LISTEN',
      'The server listens on a socket file, which no caller can find; give it a port.',
    );
  const reachable = isWildcard(bound.address) ? '127.0.0.1' : bound.address;
  const url = `${isSecure ? 'https' : 'http'}://${formatAddress(reachable, bound.port)}`;
  return { host: bound.address, port: bound.port, url };
}

export function logListening(logger: Logger, what: string, { host, port, url }: BoundAddress): void {
  const reach = isLoopback(host) ? ', for this machine only' : isWildcard(host) ? ' and every other address' : '';
  logger.info({ listener: what, host, port, url }, `${what} is listening on ${url}${reach}`);
}

export function cannotListen(cause: unknown, where: ListenOptions): RollcallError {
  return new RollcallError('CANNOT_LISTEN', explain(cause, where), { cause });
}

function explain(error: unknown, { host, port, portOption = '--port' }: ListenOptions): string {
  switch (codeOf(error)) {
    case 'EADDRINUSE':
      return `Port ${port} is already in use on ${host}; stop the program that has it, or choose another with ${portOption}.`;
    case 'EACCES':
      return `This user may not listen on port ${port}; choose one above 1023 with ${portOption}.`;
    case 'EADDRNOTAVAIL':
    case 'ENOTFOUND':
    case 'EAI_AGAIN':
      return `${host} is not an address of this machine; listen on one that is, or on 0.0.0.0 for all.`;
    default:
      return `Cannot listen on ${formatAddress(host, port)}: ${messageOf(error)}.`;
  }
}

import { RollcallError } from '@rollcall/core';
import { formatAddress } from '@rollcall/core/addresses';
import { codeOf, messageOf } from '@rollcall/core/errors';

interface Listening {
  host: string;
  port: number;
  /** What to change for another port. */
  portOption: string;
}

export function cannotListen(cause: unknown, where: Listening): RollcallError {
  return new RollcallError('CANNOT_LISTEN', explain(cause, where), { cause });
}

function explain(error: unknown, { host, port, portOption }: Listening): string {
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

import { once } from 'node:events';
import { connect } from 'node:net';
import { formatAddress } from '@rollcall/core/addresses';
import { Sender } from '@rollcall/wire/control';

/** Resolves if the port takes a connection or, given a path, if that answers 2xx. */
export async function probe(host: string, port: number, path: string | undefined, signal: AbortSignal): Promise<void> {
  if (path === undefined) {
    const socket = connect({ host, port, signal }).on('error', () => undefined);
    await once(socket, 'connect').finally(() => socket.destroy());
    return;
  }
  const url = `http://${formatAddress(host, port)}${path.replace(/^\/?/, '/')}`;
  const reply = await new Sender({ keepsConnections: false }).open({ url, signal });
  // Read to the end, or the program logs a broken connection for every check.
  await once(reply.resume(), 'end');
  const { statusCode = 0 } = reply;
  if (statusCode >= 300) throw new Error(`${path} answered ${statusCode}`);
}

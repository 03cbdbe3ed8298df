import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { connect } from 'node:net';

/** Resolves if the port takes a connection or, given a path, if that answers 2xx. */
export async function probe(host: string, port: number, path: string | undefined, signal: AbortSignal): Promise<void> {
  const client = path === undefined ? connect({ host, port, signal }) : get({ host, port, path, signal, agent: false });
  client.on('error', () => undefined);
  try {
    const [reply] = (await once(client, path === undefined ? 'connect' : 'response')) as [IncomingMessage?];
    // Read to the end, or the program logs a broken connection for every check.
    if (reply) await once(reply.resume(), 'end');
    const status = reply?.statusCode ?? 200;
    if (status >= 300) throw new Error(`${path ?? ''} answered ${status}`);
  } finally {
    client.destroy();
  }
}

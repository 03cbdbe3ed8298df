import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { RollcallError } from '@rollcall/core';
import { compileRanges, ownAddresses } from '@rollcall/core/addresses';
import { messageOf, quote } from '@rollcall/core/errors';

/** This machine's address on the route to the first of the hosts that has one. */
export async function addressToward(hosts: readonly string[]): Promise<string> {
  let failure: unknown;
  for (const host of hosts) {
    try {
      return await routeSource(host);
    } catch (error) {
      failure = error;
    }
  }
  const message = `There is no route to the registry (${messageOf(failure)}); check its host name.`;
  throw new RollcallError('REGISTRY_UNREACHABLE', message, { cause: failure });
}

/** Connecting a UDP socket picks a route and sends nothing, so this works while the registry is down. */
async function routeSource(host: string): Promise<string> {
  const found = await lookup(host, { all: true });
  // `localhost` is often ::1 first, while servers listen on 127.0.0.1.
  const target = found.find(({ family }) => family === 4) ?? found[0];
  const socket = createSocket(target?.family === 6 ? 'udp6' : 'udp4');
  try {
    socket.connect(9, target?.address);
    await once(socket, 'connect');
    return socket.address().address;
  } finally {
    socket.close();
  }
}

export function addressIn(networks: readonly string[], addresses = ownAddresses()): string {
  for (const matches of networks.map(matcherOf)) {
    const address = addresses.find(matches);
    if (address) return address;
  }
  const message = `This machine has no address in ${networks.join(', ')}; it has ${addresses.join(', ')}.`;
  throw new RollcallError('INVALID_OPTION', message);
}

function matcherOf(network: string): (address: string) => boolean {
  try {
    if (/\/\d+$/.test(network)) return compileRanges([network]);
    const pattern = new RegExp(`^(?:${network})$`);
    return (address) => address.startsWith(network) || pattern.test(address);
  } catch (cause) {
    throw new RollcallError('INVALID_OPTION', `${quote(network)} is not a network; write it like 10.0.0.0/8.`, {
      cause,
    });
  }
}

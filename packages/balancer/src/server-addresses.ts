import { isIPv6 } from 'node:net';
import type { Server } from '@rollcall/call';
import { type Instance, type Metadata, RollcallError, zoneOf } from '@rollcall/core';
import { formatAddress, parseHttpUrl, portOf, withoutBrackets } from '@rollcall/core/addresses';

/** As in Spring, an enabled secure port wins. Undefined if the record names nothing that can be dialled. */
export function serverOf(instance: Instance): Server | undefined {
  const secure = instance.securePort.enabled;
  const { number: port, enabled } = secure ? instance.securePort : instance.port;
  const host = withoutBrackets(instance.hostName);
  const origin = `${secure ? 'https' : 'http'}://${formatAddress(host, port)}`;
  // A registered host name is anyone's text, and must not be able to add a path or credentials to a URL.
  const isHost = (isIPv6(host) || /^[\w.-]+$/.test(host)) && URL.canParse(origin);
  if (!enabled || port < 1 || !isHost) return undefined;
  return { id: instance.id, host, port, secure, origin, zone: zoneOf(instance), metadata: instance.metadata };
}

/** `host`, `host:port` or an http(s) URL, alone or with more about the server. */
export type ServerAddress = string | { url: string; id?: string; zone?: string; metadata?: Metadata };

/** As in Ribbon, a URL's path is dropped. */
export function parseServer(address: ServerAddress): Server {
  const { url: text, id, zone, metadata = {} } = typeof address === 'string' ? { url: address } : address;
  const url = parseHttpUrl(text.trim());
  if (!url) {
    throw new RollcallError('INVALID_OPTION', 'A server must be host:port or an http(s) URL, without credentials.');
  }
  const secure = url.protocol === 'https:';
  const host = withoutBrackets(url.hostname);
  const port = portOf(url);
  const hostAndPort = formatAddress(host, port);
  return { id: id ?? hostAndPort, host, port, secure, origin: `${url.protocol}//${hostAndPort}`, zone, metadata };
}

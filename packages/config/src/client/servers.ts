import { type Instance, RollcallError } from '@rollcall/core';
import { basicAuthorization, type Endpoint, formatAddress, parseEndpoint, splitUrls } from '@rollcall/core/addresses';
import { orUndefined } from '@rollcall/core/errors';
import type { Resolved } from '@rollcall/core/options';
import type { CONFIG_CONNECTION_OPTIONS } from './options';

export type Server = Pick<Endpoint, 'baseUrl' | 'authorization'>;

/** Gives the config servers to try, as they are at each call. */
export function serverList({ uri, discovery, serviceId }: Resolved<typeof CONFIG_CONNECTION_OPTIONS>): () => Server[] {
  if (discovery) return () => discovery.instances(serviceId).map(serverAt);
  const servers = orUndefined(() => splitUrls(uri).map((url) => parseEndpoint(url)));
  if (servers) return () => servers;
  throw new RollcallError('INVALID_OPTION', "A config server's URL is not valid; write it like http://localhost:8888.");
}

/** The metadata keys are Spring's. */
function serverAt({ hostName, port, securePort, metadata }: Instance): Server {
  const { configPath = '', user = 'user', password } = metadata;
  const origin = securePort.enabled
    ? `https://${formatAddress(hostName, securePort.number)}`
    : `http://${formatAddress(hostName, port.number)}`;
  return {
    baseUrl: [origin, ...configPath.split('/').filter(Boolean)].join('/'),
    authorization: password === undefined ? undefined : basicAuthorization(user, password),
  };
}

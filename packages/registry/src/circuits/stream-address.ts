import type { Instance } from '@rollcall/core';
import { formatAddress, parseHttpUrl } from '@rollcall/core/addresses';

/** Anyone who may register chooses the path, so it can only be that of a stream. */
const STREAM_PATH = /^(\/[\w~-][\w.~-]*)*\/hystrix\.stream$/;
/** Where clouds serve a machine's credentials. */
const LINK_LOCAL = /^(169\.254\.|\[(fe[89ab]|fd00:ec2:|::ffff:a9fe:))/;

/** Where an instance serves its Hystrix stream: always on its own host, at its management port or else its own. */
export function streamUrlOf(
  { ipAddr, port, securePort, metadata }: Instance,
  defaultPath: string | undefined,
): string | undefined {
  const path = metadata['hystrix.stream'] ?? defaultPath;
  const number = Number(metadata['management.port'] ?? (port.enabled ? port.number : securePort.number));
  if (path === undefined || !STREAM_PATH.test(path) || !/^[\w.:-]+$/.test(ipAddr) || !(number > 0)) return undefined;
  const scheme = securePort.enabled && number === securePort.number ? 'https' : 'http';
  const url = parseHttpUrl(`${scheme}://${formatAddress(ipAddr, number)}`);
  return url && !LINK_LOCAL.test(url.hostname) ? url.origin + path : undefined;
}

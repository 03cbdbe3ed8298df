// For a Service named `orders`, Kubernetes gives every pod ORDERS_PORT=tcp://10.0.0.1:80, ORDERS_SERVICE_HOST,
// ORDERS_SERVICE_PORT, ORDERS_SERVICE_PORT_<NAME>, and ORDERS_PORT_80_TCP with its _ADDR, _PORT and _PROTO.
import { isIP } from 'node:net';

const OF_ONE_PORT = /_PORT_\d+_(TCP|UDP|SCTP)(_PROTO|_PORT|_ADDR)?$/;

/** `ORDERS_PORT=tcp://…`, whose name promises a number. */
export function isLinkAddress(name: string, text: string): boolean {
  return name.endsWith('_PORT') && /^(tcp|udp|sctp):\/\//.test(text);
}

/** The names of a Service's other variables. A user's own `…_SERVICE_PORT` is told by coming without them. */
export function serviceLinksIn(env: NodeJS.ProcessEnv): Set<string> {
  const isHost = (name: string): boolean => name.endsWith('_SERVICE_HOST') && isIP(env[name] ?? '') !== 0;
  const isAddress = (name: string): boolean => isLinkAddress(name, env[name] ?? '');
  const isService = (service: string): boolean => isHost(`${service}_SERVICE_HOST`) || isAddress(`${service}_PORT`);
  const isPort = (name: string): boolean =>
    Array.from(name.matchAll(/_SERVICE_PORT(?=_|$)/g)).some(({ index }) => isService(name.slice(0, index)));
  return new Set(Object.keys(env).filter((name) => isHost(name) || isPort(name) || OF_ONE_PORT.test(name)));
}

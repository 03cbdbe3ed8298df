// Hosts, ports, ranges and the URLs of registries and Redis.
export { formatAddress, isLoopback, isWildcard, ownAddresses, parseHttpUrl, portOf, withoutBrackets } from './address';
export {
  basicAuthorization,
  bearerAuthorization,
  type Endpoint,
  parseEndpoint,
  parseEndpoints,
  splitUrls,
  withoutCredentials,
} from './endpoint';
export { compileRanges } from './ranges';
export { parseRedisAddress, REDIS_CONNECTION_OPTIONS, type RedisAddress } from './redis-address';

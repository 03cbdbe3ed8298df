import type { RedisConnectionOptions, SettingsReader, SettingsSchema } from '@rollcall/core';
import { parseRedisAddress } from '@rollcall/core/addresses';
import { messageOf } from '@rollcall/core/errors';

// prettier-ignore
export const REDIS_SETTINGS = {
  url: { key: 'rollcall.redis.url', type: 'text', secret: true, about: 'Shares a registry, or the rate limits and sessions of gateways, which also read `spring.data.redis.url`. Default: none.' },
  sentinelUsername: { key: 'rollcall.redis.sentinel.username', type: 'text', about: 'For Sentinels that ask for credentials.' },
  sentinelPassword: { key: 'rollcall.redis.sentinel.password', type: 'text', secret: true, about: 'The same.' },
  ca: { key: 'rollcall.redis.tls.trust-certificate', type: 'file', about: 'PEM certificates to trust for Redis.' },
  cert: { key: 'rollcall.redis.tls.certificate', type: 'file', about: 'A PEM client certificate.' },
  key: { key: 'rollcall.redis.tls.private-key', type: 'file', about: 'Its PEM key.' },
} as const satisfies SettingsSchema;

/** Reads `rollcall.redis.*`. Undefined without a URL, under that key or one of `urlAliases`. */
export function redisOptionsFrom(
  settings: SettingsReader,
  urlAliases: readonly string[] = [],
): RedisConnectionOptions | undefined {
  const schema = { ...REDIS_SETTINGS, url: { ...REDIS_SETTINGS.url, aliases: urlAliases } };
  const { url, ca, cert, key, ...sentinel } = settings.read(schema);
  if (url === undefined) return undefined;
  if (Boolean(cert) !== Boolean(key)) {
    throw settings.refuse('rollcall.redis.tls', 'needs both certificate and private-key, or neither');
  }
  const options = { url, ...sentinel, tls: (ca ?? cert) && { ca, cert, key } };
  try {
    parseRedisAddress(options);
  } catch (error) {
    throw settings.refuse(schema.url, messageOf(error).replace(/^The Redis URL |\.$/g, ''));
  }
  return options;
}

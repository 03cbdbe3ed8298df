import type { SettingsReader, SettingsSchema } from '@rollcall/core';
import type { GatewayRules } from '../options';

// prettier-ignore
export const FRONT_SETTINGS = {
  basePath: { key: 'spring.webflux.base-path', aliases: ['server.servlet.context-path', 'server.context-path'], type: 'text', about: 'A path in front of everything that is served. Default: none.' },
  compresses: { key: 'server.compression.enabled', type: 'boolean', about: 'Sends replies in gzip. Default false.' },
  minBytes: { key: 'server.compression.min-response-size', type: 'size', about: 'Default 2KB.' },
  types: { key: 'server.compression.mime-types', type: 'list', about: 'Default: HTML, XML, plain text, CSS, JavaScript and JSON.' },
  excludedAgents: { key: 'server.compression.excluded-user-agents', type: 'list', about: 'Regular expressions for the whole `User-Agent`.' },
} as const satisfies SettingsSchema;

/** The keys of Spring Boot's web server that change what a gateway serves. */
export function serverRulesFrom(settings: SettingsReader): GatewayRules {
  const { basePath, compresses, ...compression } = settings.read(FRONT_SETTINGS);
  return { ...(basePath && { basePath }), ...(compresses && { compression }) };
}

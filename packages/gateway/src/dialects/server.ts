import type { SettingsReader, SettingsSchema } from '@rollcall/core';
import { readOptions } from '@rollcall/core/options';
import { COMPRESSION_OPTIONS } from '../filters/global/compression';
import type { GatewayRules } from '../plan/options';
import { SERVLET_GATEWAY_PREFIXES } from './spring/servlet';
import { SPRING_GATEWAY_PREFIXES } from './spring/spring-cloud-gateway';

// prettier-ignore
export const FRONT_SETTINGS = {
  basePath: { key: 'spring.webflux.base-path', type: 'text', about: 'A path in front of everything that is served. Default: none.' },
  contextPath: { key: 'server.servlet.context-path', aliases: ['server.context-path'], type: 'text', about: 'The same, for Zuul and the servlet flavour.' },
  compresses: { key: 'server.compression.enabled', type: 'boolean', about: 'Sends replies in gzip. Default false.' },
} as const satisfies SettingsSchema;

/** The keys of Spring Boot's web server that change what a gateway serves. */
export function serverRulesFrom(settings: SettingsReader): GatewayRules {
  const { basePath: reactive, contextPath: servlet, compresses } = settings.read(FRONT_SETTINGS);
  const compression = readOptions(settings, COMPRESSION_OPTIONS);
  const basePath = basePathOf(settings, reactive, servlet);
  return { ...(basePath && { basePath }), ...(compresses && { compression }) };
}

/** Each of Spring's two web servers heeds its own key alone, and files often hold the other's. */
function basePathOf(settings: SettingsReader, reactive?: string, servlet?: string): string | undefined {
  const hasAny = (keys: readonly string[]): boolean => keys.some((key) => settings.names(key).length > 0);
  const isServlet = hasAny(['zuul', ...SERVLET_GATEWAY_PREFIXES]);
  const isReactive = hasAny(SPRING_GATEWAY_PREFIXES.flatMap((prefix) => [`${prefix}.routes`, `${prefix}.discovery`]));
  if (isServlet === isReactive) return reactive ?? servlet;
  const { basePath, contextPath } = FRONT_SETTINGS;
  const [used, unused] = isServlet ? [servlet, reactive] : [reactive, servlet];
  const [usedKey, unusedKey] = isServlet ? [contextPath, basePath] : [basePath, contextPath];
  if (unused !== undefined && unused !== '/' && unused !== used)
    settings.warn?.(unusedKey, `has no effect on this kind of gateway, here or in Spring; its key is ${usedKey.key}`);
  return used;
}

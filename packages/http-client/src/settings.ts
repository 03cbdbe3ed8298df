import { balancerOptionsFrom } from '@rollcall/balancer';
import { retryOptionsOf } from '@rollcall/balancer/internal';
import type { SettingsReader, SettingsSchema } from '@rollcall/core';
import { layered, listsByName, prefixed, readLayers } from '@rollcall/core/internal';
import { LOG_LEVELS } from './call-log';
import { type ClientOptions, parseUrl } from './options';

// prettier-ignore
export const FEIGN_SETTINGS = {
  url: { key: 'url', type: 'text', about: 'A fixed address, in place of discovery.' },
  connectTimeoutMs: { key: 'connectTimeout', type: 'duration', min: 1, about: "Beats Ribbon's. Default 2s." },
  readTimeoutMs: { key: 'readTimeout', type: 'duration', min: 1, about: "With `connectTimeout`, the time for one try. Beats Ribbon's." },
  logLevel: { key: 'loggerLevel', type: 'choice', choices: LOG_LEVELS, about: 'Default `NONE`.' },
  dismiss404: { key: 'dismiss404', aliases: ['decode404'], type: 'boolean', about: 'Default false.' },
  followRedirects: { key: 'followRedirects', type: 'boolean', about: 'Default false.' },
  headers: { key: 'defaultRequestHeaders', type: 'map', about: 'Sent with every call.' },
  query: { key: 'defaultQueryParameters', type: 'map', about: 'Sent with every call.' },
} as const satisfies SettingsSchema;

/**
 * Turns a client's Feign and Ribbon settings into options. They are laid over the program's own, header by
 * header and balancer option by option. `hystrix.*` goes to the `Breakers`, through `breakerSettingsFrom`.
 */
export function httpClientOptionsFrom(
  settings: SettingsReader,
  client: string,
  own: ClientOptions = {},
): ClientOptions & { dismiss404?: boolean } {
  const prefixes = ['default', client].flatMap((name) => [
    `feign.client.config[${name}]`,
    `spring.cloud.openfeign.client.config[${name}]`,
  ]);
  const { connectTimeoutMs: ribbonConnectMs, ...balancer } = balancerOptionsFrom(settings, client);
  const {
    readTimeoutMs,
    connectTimeoutMs = ribbonConnectMs,
    ...values
  } = readLayers(settings, FEIGN_SETTINGS, prefixes);
  const layers = prefixes.map((prefix) => ({ prefix, ...settings.read(prefixed(prefix, FEIGN_SETTINGS)) }));
  try {
    if (values.url !== undefined) parseUrl(values.url);
  } catch {
    throw settings.refuse(
      `${layers.findLast(({ url }) => url)?.prefix ?? ''}.url`,
      'must be an http(s) URL with no query or credentials',
    );
  }

  const merged = (field: 'headers' | 'query'): Record<string, string[]> | undefined =>
    values[field] && Object.fromEntries(layers.flatMap((layer) => [...listsByName(layer[field])]));
  const headers = merged('headers');
  if (readTimeoutMs) balancer.retry = { ...balancer.retry, attemptTimeoutMs: readTimeoutMs + (connectTimeoutMs ?? 0) };
  const retry = layered(retryOptionsOf(own.balancer?.retry), balancer.retry);
  return layered<ClientOptions & { dismiss404?: boolean }>({ service: client }, own, values, {
    connectTimeoutMs,
    balancer: layered({ ...own.balancer }, balancer, { retry }),
    headers: headers && {
      ...own.headers,
      ...Object.fromEntries(Object.entries(headers).map(([name, list]) => [name, list.join(', ')])),
    },
    query: values.query && { ...own.query, ...merged('query') },
  });
}

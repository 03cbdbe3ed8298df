import { balancerOptionsFrom } from '@rollcall/balancer';
import { layeredRetries } from '@rollcall/call';
import type { SettingsReader, SettingsSchema } from '@rollcall/core';
import { layered } from '@rollcall/core/collections';
import { readOptions } from '@rollcall/core/options';
import { listsByName, prefixed, readLayers } from '@rollcall/core/settings';
import { CLIENT_OPTIONS, type ClientOptions, parseUrl } from './options';

// prettier-ignore
export const FEIGN_SETTINGS = {
  readTimeoutMs: { key: 'readTimeout', type: 'duration', min: 1, about: "With `connectTimeout`, the time for one try. Beats Ribbon's." },
  dismiss404: { key: 'dismiss404', aliases: ['decode404'], type: 'boolean', about: 'Default false.' },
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
  const balancer = balancerOptionsFrom(settings, client);
  const layers = prefixes.map((prefix) => ({
    prefix,
    declared: readOptions(settings, CLIENT_OPTIONS, { prefix: `${prefix}.` }),
    ...settings.read(prefixed(prefix, FEIGN_SETTINGS)),
  }));
  const values = layered<ClientOptions>(
    {},
    { connectTimeoutMs: balancer.connectTimeoutMs },
    ...layers.map(({ declared }) => declared),
  );
  const { readTimeoutMs, dismiss404, ...maps } = readLayers(settings, FEIGN_SETTINGS, prefixes);
  const { connectTimeoutMs } = values;
  try {
    if (values.url !== undefined) parseUrl(values.url);
  } catch {
    throw settings.refuse(
      `${layers.findLast(({ declared }) => declared.url)?.prefix ?? ''}.url`,
      'must be an http(s) URL with no query or credentials',
    );
  }

  const merged = (field: 'headers' | 'query'): Record<string, string[]> | undefined =>
    maps[field] && Object.fromEntries(layers.flatMap((layer) => [...listsByName(layer[field])]));
  const headers = merged('headers');
  if (readTimeoutMs) balancer.retry = { ...balancer.retry, attemptTimeoutMs: readTimeoutMs + (connectTimeoutMs ?? 0) };
  const retry = layeredRetries(own.balancer?.retry, balancer.retry);
  return layered<ClientOptions & { dismiss404?: boolean }>({ service: client }, own, values, {
    dismiss404,
    balancer: layered({ ...own.balancer }, balancer, { retry }),
    headers: headers && {
      ...own.headers,
      ...Object.fromEntries(Object.entries(headers).map(([name, list]) => [name, list.join(', ')])),
    },
    query: maps.query && { ...own.query, ...merged('query') },
  });
}

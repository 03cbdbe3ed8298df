import type { Settings } from '@rollcall/settings';

export const KINDS = ['gateway', 'config-server', 'registry', 'service'] as const;

export type Kind = (typeof KINDS)[number];

/** The keys that show whose file it is. */
export const SIGNS: Record<Kind, string[]> = {
  gateway: ['zuul', 'spring.cloud.gateway', 'rollcall.gateway'],
  'config-server': ['spring.cloud.config.server', 'rollcall.config-server'],
  registry: ['eureka.server', 'eureka.dashboard', 'rollcall.registry'],
  service: [],
};

const HINTS = {
  registers: { key: 'eureka.client.register-with-eureka', type: 'boolean', about: '' },
  fetches: { key: 'eureka.client.fetch-registry', type: 'boolean', about: '' },
  name: { key: 'spring.application.name', type: 'text', about: '' },
  port: { key: 'server.port', type: 'integer', about: '' },
} as const;

/** Whose settings these are. `fromJava` is what their project's sources show. */
export function rolesOf(settings: Settings, fromJava: readonly Kind[]): { kinds: Kind[]; isGuess: boolean } {
  const has = (prefix: string): boolean => settings.names(prefix).length > 0;
  const shown = KINDS.filter((kind) => fromJava.includes(kind) || SIGNS[kind].some(has));
  if (shown.length > 0) return { kinds: shown, isGuess: false };

  const { registers, fetches, name = '', port } = settings.read(HINTS);
  const guess = (...kinds: Kind[]) => ({ kinds, isGuess: true });
  if (settings.profiles.some((profile) => ['native', 'subversion', 'composite'].includes(profile)))
    return guess('config-server');
  // A Eureka server's file often has no key of its own, but says that it is not a client.
  if ((registers === false && fetches === false) || port === 8761 || /eureka|registry|discovery/i.test(name))
    return guess('registry');
  if (/gateway|zuul/i.test(name)) return guess('gateway');
  // A config server has tokens too, but would have named its repository.
  if (has('rollcall.security')) return guess('registry');
  // A node of a cluster is a client of the others, and only a server reads a password.
  return has('spring.security.user') && has('eureka') ? guess('service', 'registry') : guess('service');
}

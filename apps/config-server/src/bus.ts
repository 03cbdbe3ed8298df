import type { Finding } from '@rollcall/core';
import { finding } from '@rollcall/core/settings';
import { BUS_IS_NOT_SERVED } from '@rollcall/server';
import type { Settings } from '@rollcall/settings';
import { buildMentions } from '@rollcall/settings/java';

const BROKERS = ['spring.rabbitmq', 'spring.kafka', 'spring.cloud.stream'];
const EXPOSED = { key: 'management.endpoints.web.exposure.include', type: 'list', about: '' } as const;

/** The Bus is on as soon as it is a dependency, so most servers that use it have none of its keys. */
export function lostBus(settings: Settings): Finding[] {
  const has = (prefix: string): boolean => settings.names(prefix).length > 0;
  // Keys under this prefix already get a finding from the review.
  if (has('spring.cloud.bus')) return [];
  const { exposed = [] } = settings.peek({ exposed: EXPOSED });
  const signs = [
    ...BROKERS.filter(has),
    ...exposed.filter((name) => /^bus-?(refresh|env)$/i.test(name)).map((name) => `the endpoint ${name}`),
    ...(buildMentions(settings.files[0], /spring-cloud-(starter-)?bus/) ? ['a dependency of its project'] : []),
  ];
  const message = `This server seems to use the Bus (${signs.join(', ')}). ${BUS_IS_NOT_SERVED}.`;
  return signs.length > 0 ? [finding('warning', 'NO_EFFECT', message, 'spring.cloud.bus')] : [];
}

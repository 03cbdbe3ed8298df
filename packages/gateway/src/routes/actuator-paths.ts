import type { Instance } from '@rollcall/core';
import { portOf } from '@rollcall/core/internal';
import { RequestPath } from '../paths/request-path';

const words = (text: string): string[] => text.trim().split(/\s+/);

/** A folder of such a name holds nothing else. Any other may also hold the service's own paths, as `/api` does. */
const OWN_FOLDER = /^(actuator|manage|management)$/;

const ENDPOINTS = words(`
  auditevents autoconfig beans configprops env flyway health heapdump httpexchanges httptrace hystrix.stream info
  integrationgraph jolokia liquibase logfile loggers metrics prometheus sbom scheduledtasks service-registry
  serviceregistry shutdown threaddump`);

/** Outside Spring, these may well be a service's own. */
const SPRING_ENDPOINTS = words(`
  archaius bindings bulkheadevents bulkheads bus bus-env bus-refresh busenv busrefresh busshutdown caches channels
  circuitbreakerevents circuitbreakers conditions dump features filters gateway mappings pause quartz ratelimiterevents
  ratelimiters refresh restart resume retries retryevents routes sessions startup timelimiterevents timelimiters trace`);

const HIDDEN = { plain: new Set(ENDPOINTS), spring: new Set([...ENDPOINTS, ...SPRING_ENDPOINTS]), all: undefined };

/** What to hide, and the path that it lies under. It is text, so that instances can be counted by it. */
export type Place = `${keyof typeof HIDDEN}/${string}`;

export const USUAL_PLACE: Place = 'all/actuator';

/** Where the instance's health URL shows its actuator to be. */
export function placeOf({
  healthCheckUrl,
  secureHealthCheckUrl,
  port,
  securePort,
  metadata,
}: Instance): Place | undefined {
  const written = [healthCheckUrl, secureHealthCheckUrl].find((text) => text && URL.canParse(text));
  if (written === undefined) return undefined;
  const url = new URL(written);
  const { texts } = new RequestPath(url.pathname).lenient;
  const ownFolder = texts.slice(0, -1).findIndex((text) => OWN_FOLDER.test(text));
  if (ownFolder >= 0) return `all/${texts.slice(0, ownFolder + 1).join('/')}`;
  const managementPort = metadata['management.port'];
  // On a port of its own, it is out of the gateway's reach.
  if (Number(managementPort) === portOf(url) && ![port.number, securePort.number].includes(portOf(url)))
    return undefined;
  // A group, such as `readiness`, may follow. Without the word, the last segment is the endpoint under another name.
  const base = texts.slice(0, texts.lastIndexOf('health'));
  return `${managementPort === undefined ? 'plain' : 'spring'}/${base.join('/')}`;
}

export function actuatorPathsOf(place: Place): (texts: readonly string[]) => boolean {
  const [kind, ...base] = place.split('/').filter((text) => text !== '');
  const names = HIDDEN[kind as keyof typeof HIDDEN];
  return (texts) =>
    base.every((text, index) => texts[index] === text) &&
    // Spring Boot 1 also answers at `/env.json`.
    (names?.has(texts[base.length]?.replace(/\.json$/, '') ?? '') ?? true);
}

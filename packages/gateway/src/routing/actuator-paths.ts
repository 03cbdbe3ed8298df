import type { Instance } from '@rollcall/core';
import { portOf } from '@rollcall/core/addresses';
import { RequestPath } from '@rollcall/identity/paths';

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

/** A path's way into an actuator. */
interface ActuatorHit {
  /** The segment that makes it one: the actuator's folder or, where it has none of its own, the endpoint. */
  sign: string;
  isHealth: boolean;
}

export type ActuatorFinder = (texts: readonly string[]) => ActuatorHit | undefined;

/** Where the instance's health URL shows its actuator to be. */
export function placeOf(instance: Instance): Place | undefined {
  const { healthCheckUrl, secureHealthCheckUrl, port, securePort, metadata } = instance;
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

export function actuatorAt(place: Place): ActuatorFinder {
  const [kind, ...base] = place.split('/').filter((text) => text !== '');
  const names = HIDDEN[kind as keyof typeof HIDDEN];
  return (texts) => {
    if (!base.every((text, index) => texts[index] === text)) return undefined;
    const endpoint = endpointOf(texts[base.length]);
    if (names && !names.has(endpoint)) return undefined;
    return { sign: (names ? texts[base.length] : base.at(-1)) ?? '', isHealth: endpoint === 'health' };
  };
}

/** Under a context path that no health URL shows. Further down, `actuator` alone may be a word of the service's own. */
export const actuatorAnywhere: ActuatorFinder = (texts) => {
  if (!texts.includes('actuator')) return undefined;
  const endpoints = texts.flatMap((text, index) => (text === 'actuator' ? endpointOf(texts[index + 1]) : []));
  const known = endpoints.filter((endpoint) => HIDDEN.spring.has(endpoint));
  return known.length > 0 ? { sign: 'actuator', isHealth: known.every((name) => name === 'health') } : undefined;
};

/** Spring Boot 1 also answers at `/env.json`. */
function endpointOf(text = ''): string {
  return text.endsWith('.json') ? text.slice(0, -'.json'.length) : text;
}

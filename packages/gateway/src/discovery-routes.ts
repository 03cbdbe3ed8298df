import { unescape } from 'node:querystring';
import type { Discovery } from '@rollcall/core';
import { lenientSegments } from './path-segments';
import type { Route, RouteLocator } from './route';

/** `/<service>/**` for every registered service, by its lower-case name, apart from its `/actuator/**`. */
export function discoveryRoutes(discovery: Discovery): RouteLocator {
  let known: readonly string[] | undefined;
  let routes = new Map<string, Route>();

  const currentRoutes = (): Map<string, Route> => {
    const services = discovery.services();
    if (services !== known) {
      routes = new Map(services.map((service) => [service, { id: service, service }]));
      known = services;
    }
    return routes;
  };

  return {
    match(path) {
      const end = path.indexOf('/', 1);
      const strippedPrefix = end < 0 ? path : path.slice(0, end);
      const route = currentRoutes().get(unescape(strippedPrefix.slice(1)));
      if (!route) return undefined;
      const isActuator = lenientSegments(path.slice(strippedPrefix.length))[0]?.toLowerCase() === 'actuator';
      return isActuator ? undefined : { route, strippedPrefix };
    },
  };
}

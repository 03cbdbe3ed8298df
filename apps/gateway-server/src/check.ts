import { Breakers } from '@rollcall/breaker';
import { DiscoveryClient } from '@rollcall/client';
import { isRollcallError, type Logger } from '@rollcall/core';
import { silentLogger } from '@rollcall/core/logging';
import { createGateway, type GatewayRules, type StepDefinition } from '@rollcall/gateway';
import { argumentsOf, defaultRouteFor, nameOf } from '@rollcall/gateway/internal';
import { serverOptionsFrom } from '@rollcall/service/settings';
import type { Settings } from '@rollcall/settings';
import { assess, startOf } from './assessment';
import { upstreamTlsFrom } from './certificates';
import { readFrontSettings } from './front';
import { guardsOf } from './guards';
import { Membership } from './membership';
import { readRules } from './rules';
import { shownRoute } from './shown-routes';
import { tracingOptionsFrom } from './tracing/settings';

/** Builds the gateway as a start would, and opens nothing. */
export async function check(settings: Settings) {
  const start = startOf(settings, serverOptionsFrom(settings).tls);
  upstreamTlsFrom(settings);
  const { client } = readFrontSettings(settings);
  new Membership(settings, silentLogger);
  const discovery = new DiscoveryClient(client);
  const { rules, breakerSettings } = await readRules(settings, start.project);
  const breakers = new Breakers(breakerSettings);
  const slips: string[] = [];
  tracingOptionsFrom(settings, process.env, (message) => slips.push(message));
  const logger: Logger = { ...silentLogger, warn: (_fields, message) => void slips.push(message) };
  const faultsOf = async (changes: GatewayRules): Promise<string[]> => {
    try {
      await createGateway({ ...rules, ...changes, discovery, breakers, logger }).stop();
      return [];
    } catch (error) {
      if (!isRollcallError(error)) throw error;
      return error.message.split('\n');
    }
  };
  const errors = await faultsOf({});
  // Bad routes stop a start before it comes to the guards.
  if (errors.length > 0) errors.push(...(await faultsOf({ routes: [], defaultFilters: [], automaticRoutes: false })));
  const review = assess(settings, rules, start);
  const { warnings, notes } = review;
  return {
    ...review,
    errors: [...errors, ...review.errors],
    warnings: [...slips, ...warnings],
    notes: [...(rules.basePath ? [`Every path stands under the base path ${rules.basePath}.`] : []), ...notes],
    routes: routesOf(rules),
    guards: guardsOf(rules),
    defaultFilters: rules.defaultFilters?.map(nameOf),
  };
}

function routesOf({ routes = [], automaticRoutes = {} }: GatewayRules) {
  const { routeFor = defaultRouteFor, ignoredServices = [] } = automaticRoutes || {};
  const automatic =
    automaticRoutes && !ignoredServices.includes('*') ? [{ ...routeFor('SERVICE'), id: '(each service)' }] : [];
  return [...routes, ...automatic]
    .sort((a, b) => (a.order ?? 0) - (b.order ?? 0))
    .map(shownRoute)
    .map(({ id, uri, predicates = [], filters = [] }) => ({
      id,
      matches: predicates.map(withArguments),
      uri,
      // Their arguments may hold a secret from the environment.
      filters: filters.map(nameOf),
    }));
}

function withArguments(step: StepDefinition): string {
  if (typeof step === 'string') return step;
  const shown = argumentsOf(step).filter(([key]) =>
    step.name === 'Version' ? /^(version|_genkey_0)$/.test(key) : key !== 'matchTrailingSlash',
  );
  return `${step.name}=${shown.map(([, value]) => String(value)).join()}`;
}

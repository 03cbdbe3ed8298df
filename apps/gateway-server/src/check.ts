import { DiscoveryClient } from '@rollcall/client';
import { silentLogger } from '@rollcall/core/internal';
import { createGateway, type StepDefinition } from '@rollcall/gateway';
import { defaultRouteFor, nameOf } from '@rollcall/gateway/internal';
import type { Settings } from '@rollcall/settings';
import { readFrontSettings } from './front';
import { Membership } from './membership';
import { readRules } from './rules';
import { REVIEW_RULES } from './settings';

/** Builds the gateway as a start would, and opens nothing. */
export async function check(settings: Settings) {
  const { client } = readFrontSettings(settings);
  new Membership(settings, silentLogger);
  const { rules } = await readRules(settings);
  const gateway = createGateway({ ...rules, discovery: new DiscoveryClient(client) });
  const { automaticRoutes = {} } = rules;
  const { routeFor = defaultRouteFor, ignoredServices = [] } = automaticRoutes || {};
  const automatic =
    automaticRoutes && !ignoredServices.includes('*') ? [{ ...routeFor('SERVICE'), id: '(each service)' }] : [];
  const routes = [...gateway.routes(), ...automatic].map(({ id, uri, predicates = [], filters = [] }) => ({
    id,
    matches: predicates.map(withArguments),
    uri,
    // Their arguments may hold a secret from the environment.
    filters: filters.map(nameOf),
  }));
  await gateway.stop();
  return { warnings: settings.review(REVIEW_RULES), routes };
}

function withArguments(step: StepDefinition): string {
  if (typeof step === 'string') return step;
  const values = Object.values(step.args ?? {}).filter((value) => typeof value !== 'boolean');
  return `${step.name}=${values.join()}`;
}

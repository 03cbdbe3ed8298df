import { gatewayBreakerSettingsFrom, gatewayRulesFrom } from '@rollcall/gateway';
import { saysNothingOfSpringRoutes } from '@rollcall/gateway/review';
import { accessOptionsFrom } from '@rollcall/server';
import type { Settings } from '@rollcall/settings';
import type { JavaSources } from '@rollcall/settings/java';
import { loadModules } from './modules';

/** All that an edit to the settings can change while the gateway runs. */
export async function readRules(settings: Settings, project: JavaSources) {
  const rules = gatewayRulesFrom(settings, await loadModules(settings));
  if (project.gateway === 'spring' && saysNothingOfSpringRoutes(settings)) rules.automaticRoutes = false;
  // As with Spring Security's defaults, a user and password guard everything.
  rules.basicAuth = accessOptionsFrom(settings).user;
  return { rules, breakerSettings: gatewayBreakerSettingsFrom(settings) };
}

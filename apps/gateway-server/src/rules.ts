import type { BreakerSettings } from '@rollcall/breaker';
import { gatewayBreakerSettingsFrom, type GatewayRules, gatewayRulesFrom } from '@rollcall/gateway';
import { saysNothingOfSpringRoutes } from '@rollcall/gateway/review';
import { accessOptionsFrom } from '@rollcall/server';
import type { Settings } from '@rollcall/settings';
import type { JavaSources } from '@rollcall/settings/java';
import { loadModules } from './modules';

/** All that an edit to the settings can change while the gateway runs. */
export async function readRules(
  settings: Settings,
  project: JavaSources,
): Promise<{ rules: GatewayRules; breakerSettings: BreakerSettings }> {
  const rules = gatewayRulesFrom(settings, await loadModules(settings));
  if (project.gateway === 'spring' && saysNothingOfSpringRoutes(settings)) rules.automaticRoutes = false;
  return {
    // As with Spring Security's defaults, a user and password guard everything.
    rules: { ...rules, basicAuth: accessOptionsFrom(settings).user },
    breakerSettings: gatewayBreakerSettingsFrom(settings),
  };
}

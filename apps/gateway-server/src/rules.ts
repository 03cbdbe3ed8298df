import type { BreakerSettings } from '@rollcall/breaker';
import { gatewayBreakerSettingsFrom, type GatewayRules, gatewayRulesFrom } from '@rollcall/gateway';
import { AUTOMATIC_SETTINGS } from '@rollcall/gateway/internal';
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
  // Such a project may have all its routes in Java, and so no key that shows its kind.
  const isSilentSpring = project.gateway === 'spring' && settings.names('spring.cloud.gateway').length === 0;
  if (isSilentSpring && !settings.read(AUTOMATIC_SETTINGS).enabled) rules.automaticRoutes = false;
  return {
    // As with Spring Security's defaults, a user and password guard everything.
    rules: { ...rules, basicAuth: accessOptionsFrom(settings).user },
    breakerSettings: gatewayBreakerSettingsFrom(settings),
  };
}

/** Without any, every registered service is routed. */
export function hasRouteSettings(settings: Settings): boolean {
  return ['zuul', 'spring.cloud.gateway', 'rollcall.gateway.automatic-routes'].some(
    (prefix) => settings.names(prefix).length > 0,
  );
}

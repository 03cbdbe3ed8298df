import type { BreakerSettings } from '@rollcall/breaker';
import { gatewayBreakerSettingsFrom, type GatewayRules, gatewayRulesFrom } from '@rollcall/gateway';
import { accessOptionsFrom } from '@rollcall/service/internal';
import type { Settings } from '@rollcall/settings';
import { loadModules } from './modules';

/** All that an edit to the settings can change while the gateway runs. */
export async function readRules(
  settings: Settings,
): Promise<{ rules: GatewayRules; breakerSettings: BreakerSettings }> {
  return {
    // As with Spring Security's defaults, a user and password guard everything.
    rules: { ...gatewayRulesFrom(settings, await loadModules(settings)), basicAuth: accessOptionsFrom(settings).user },
    breakerSettings: gatewayBreakerSettingsFrom(settings),
  };
}

/** Without any, every registered service is routed. */
export function hasRouteSettings(settings: Settings): boolean {
  return ['zuul', 'spring.cloud.gateway'].some((prefix) => settings.names(prefix).length > 0);
}

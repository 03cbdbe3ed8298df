import { gatewayBreakerSettingsFrom, gatewayRulesFrom } from '@rollcall/gateway';
import { saysNothingOfSpringRoutes } from '@rollcall/gateway/review';
import { accessOptionsFrom } from '@rollcall/server';
import type { Settings } from '@rollcall/settings';
import { loadModules } from './modules';
import type { Start } from './review';
import { GATEWAY_SETTINGS } from './settings';

/** All that an edit to the settings can change while the gateway runs. */
export async function readRules(settings: Settings, { project, maxHeaderBytes }: Start) {
  const rules = gatewayRulesFrom(settings, await loadModules(settings));
  if (project.gateway === 'spring' && saysNothingOfSpringRoutes(settings)) rules.automaticRoutes = false;
  // As with Spring Security's defaults, a user and password guard everything.
  const { user } = accessOptionsFrom(settings);
  const { roles } = settings.read({ roles: GATEWAY_SETTINGS.userRoles });
  rules.basicAuth = user && { ...user, roles };
  // A browser whose cookies were too large for the server could not even sign out.
  if (rules.signIn) rules.signIn.maxCookieBytes = Math.floor(0.75 * maxHeaderBytes);
  return { rules, breakerSettings: gatewayBreakerSettingsFrom(settings) };
}

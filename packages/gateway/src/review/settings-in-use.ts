import type { SettingsReader } from '@rollcall/core';
import { AUTOMATIC_SETTINGS } from '../dialects/own';

/** Without any, every registered service is routed. */
export function hasRouteSettings(settings: SettingsReader): boolean {
  return ['zuul', 'spring.cloud.gateway', 'rollcall.gateway.automatic-routes'].some(
    (prefix) => settings.names(prefix).length > 0,
  );
}

/** A Spring Cloud Gateway project may have all its routes in Java, and so no key that shows its kind. */
export function saysNothingOfSpringRoutes(settings: SettingsReader): boolean {
  return settings.names('spring.cloud.gateway').length === 0 && !settings.read(AUTOMATIC_SETTINGS).enabled;
}

export type { ComponentHealth, HealthIndicator, HealthReport, HealthStatus } from './actuator/health';
export type { KoaApp } from './app-checks';
export type { HostedServiceOptions } from './frameworks/hosted-service';
export { createLogger, type LogLevel } from './logs/logger';
export { exitWithError } from './signals';
export { Service, startService } from './service';
export type { ServiceOptions } from './service-options';
export { discoverWith, serviceOptionsFrom } from './settings/service-settings';

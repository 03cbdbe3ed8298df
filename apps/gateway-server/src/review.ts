import type { TlsOptions } from 'node:tls';
import type { Finding } from '@rollcall/core';
import { finding } from '@rollcall/core/settings';
import type { GatewayRules } from '@rollcall/gateway';
import {
  GATEWAY_KEYS,
  GUARD_PREFIXES,
  guardsOf,
  hasRouteSettings,
  lostProtections,
  reviewRoutes,
  SET_A_GUARD,
} from '@rollcall/gateway/review';
import {
  DISCOVERY_KEYS,
  OTHER_SERVERS,
  reviewDoors,
  reviewRules,
  SERVER_KEYS,
  type ServerReview,
  TRACING_KEYS,
} from '@rollcall/server';
import { SERVER_SETTINGS } from '@rollcall/service/settings';
import type { Settings } from '@rollcall/settings';
import { type JavaSources, javaSourcesBeside } from '@rollcall/settings/java';
import { GATEWAY_SETTINGS } from './settings';

const REMEDY = `${SET_A_GUARD}, or give a module's own check isGuard: true`;

const REVIEW_RULES = reviewRules(
  ['gateway', 'balancer', 'client', 'redis'],
  ...GATEWAY_KEYS,
  TRACING_KEYS,
  SERVER_KEYS,
  DISCOVERY_KEYS,
  OTHER_SERVERS.registry,
  OTHER_SERVERS['config-server'],
);

/** What was settled when the gateway started, whatever an edit says. */
export interface Start {
  settings: Settings;
  project: JavaSources;
  host: string;
  needsCertificate: boolean;
  maxHeaderBytes: number;
}

export function startOf(settings: Settings, tls: TlsOptions | undefined): Start {
  const { host = '127.0.0.1' } = settings.read({ host: SERVER_SETTINGS.host });
  const project = javaSourcesBeside(settings.files[0]);
  const signsIn = settings.names('spring.security.oauth2.client.registration').length > 0;
  const { maxHeaderBytes = (signsIn ? 64 : 16) * 1024 } = settings.read({
    maxHeaderBytes: GATEWAY_SETTINGS.maxHeaderBytes,
  });
  return { settings, project, host, maxHeaderBytes, needsCertificate: tls?.rejectUnauthorized === true };
}

/** Settings, and the rules that they have given. */
export interface Edition {
  settings: Settings;
  rules: GatewayRules;
}

/** Call it once everything has been read, from these settings or from those of the start. */
export function reviewGateway({ settings, rules }: Edition, start: Start): ServerReview {
  const { project, host, needsCertificate } = start;
  const routesAll = rules.automaticRoutes !== false && !hasRouteSettings(settings);
  const isUnasked = routesAll && project.gateway !== 'zuul';
  const doors = reviewDoors(settings, project, {
    host,
    isGuarded: needsCertificate || guardsOf(rules).length > 0,
    harm: isUnasked ? 'call every registered service, as no routes are declared' : undefined,
    remedy: isUnasked ? `declare routes, ${REMEDY}` : REMEDY,
    guardPrefixes: GUARD_PREFIXES,
  });
  return {
    findings: [
      ...settings.review(REVIEW_RULES, start.settings),
      ...doors.findings,
      ...lostRoleRules(rules, project),
      ...reviewRoutes(rules),
    ],
    needsAllSettings: doors.needsAllSettings || routesAll,
  };
}

/** With a guard and no rules, every user who has signed in could do what the project kept for a few. */
function lostRoleRules(rules: GatewayRules, { parts }: JavaSources): Finding[] {
  const files = parts.flatMap(({ hasRoleRules, file }) => (hasRoleRules ? file : []));
  if (files.length === 0 || rules.access || guardsOf(rules).length === 0) return [];
  const key = 'rollcall.gateway.access';
  const message = `This project has rules for roles in Java (${files.join(', ')}), which do not run here. Write them under ${key}; rollcall check prints them.`;
  return [finding('error', 'OPEN_DOOR', message, key)];
}

/** Why an edit must wait for a restart. A file that is half written looks just like one with less in it. */
export function lossesOf(before: Edition, after: Edition): Finding[] {
  const lost = lostProtections(before.rules, after.rules);
  const routesAll =
    after.rules.automaticRoutes && hasRouteSettings(before.settings) && !hasRouteSettings(after.settings);
  if (lost.length === 0 && !routesAll) return [];
  const message =
    lost.length > 0
      ? `They remove ${lost.join(', ')}, which takes a restart.`
      : 'They say nothing of routes, which would expose every service; restart if that is meant.';
  return [finding('error', 'LOST_PROTECTION', message)];
}

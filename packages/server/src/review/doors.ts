import { isLoopback } from '@rollcall/core/addresses';
import { finding, LEAVE_OPEN, OPEN_SETTINGS } from '@rollcall/core/settings';
import type { Settings } from '@rollcall/settings';
import type { JavaSources } from '@rollcall/settings/java';
import { warnOfExcludedSecurity } from '../settings/access-settings';
import type { ServerReview } from './review';

const GUARD_KEYS = ['spring.security', 'security.user', 'rollcall.security.tokens', 'server.ssl.client-auth'];

export interface Entrance {
  host: string;
  isGuarded: boolean;
  /** What a stranger could do there, if that is so much that it must not happen by default. */
  harm: string | undefined;
  /** How to guard it, to follow "To close it,". */
  remedy: string;
  /** Where the keys of this kind of server's own guards stand. */
  guardPrefixes?: readonly string[];
}

/** Looks for signs that a server with no guard was meant to have one. */
export function reviewDoors(settings: Settings, project: JavaSources, entrance: Entrance): ServerReview {
  const { host, isGuarded, harm, remedy, guardPrefixes = [] } = entrance;
  const guardKeys = [...GUARD_KEYS, ...guardPrefixes];
  warnOfExcludedSecurity(settings);
  const { isMeantOpen = false } = settings.read(OPEN_SETTINGS);
  if (isGuarded || isMeantOpen) return { findings: [], needsAllSettings: false };

  const files = new Set(project.parts.flatMap(({ isSecurity, file }) => (isSecurity ? file : [])));
  const signs = [
    ...settings
      .emptyHeadings([...guardKeys, 'spring.security.user', 'rollcall.security'])
      .map((heading) => `nothing stands under ${heading}`),
    ...(files.size > 0 ? [`its project has security in Java (${[...files].join(', ')})`] : []),
    ...(harm !== undefined && !isLoopback(host) ? [`anyone who can reach it on ${host} could ${harm}`] : []),
  ];
  const doors = [
    ...settings
      .passedOverWith(guardKeys)
      .map((warning) => `one stands in settings that it passes over. ${warning} Or,`),
    ...(signs.length > 0 ? [`${signs.join(', and ')}. To close it, ${remedy};`] : []),
  ];
  const findings = doors
    .map((door) => `This server has no guard, and ${door} ${LEAVE_OPEN}.`)
    .map((message) => finding('error', 'OPEN_DOOR', message, OPEN_SETTINGS.isMeantOpen.key));
  return { findings, needsAllSettings: true };
}

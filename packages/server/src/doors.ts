import type { SettingsSchema } from '@rollcall/core';
import { isLoopback } from '@rollcall/core/addresses';
import type { Settings } from '@rollcall/settings';
import type { JavaSources } from '@rollcall/settings/java';

// prettier-ignore
export const OPEN_SETTINGS = {
  isMeantOpen: { key: 'rollcall.security.open', type: 'boolean', about: 'Says that a server is [meant to have no guard](../guides/security.md#servers-that-are-open); `--open`. Default false.' },
} as const satisfies SettingsSchema;

const GUARD_KEYS = [
  'spring.security',
  'security.user',
  'rollcall.security.tokens',
  'rollcall.gateway.jwt',
  'rollcall.gateway.api-keys',
  'server.ssl.client-auth',
];

interface Entrance {
  host: string;
  isGuarded: boolean;
  /** What a stranger could do there, if that is so much that it must not happen by default. */
  harm: string | undefined;
  /** How to guard it, to follow "To close it,". */
  remedy: string;
}

export interface Doors {
  /** Why the server might be open by accident. It does not start with any of these. */
  openDoors: string[];
  /** Whether it must not serve before an optional config server has answered, which may hold its guard. */
  needsAllSettings: boolean;
}

/** Looks for signs that a server with no guard was meant to have one. */
export function judgeDoors(settings: Settings, project: JavaSources, entrance: Entrance): Doors {
  const { host, isGuarded, harm, remedy } = entrance;
  const { isMeantOpen = false } = settings.read(OPEN_SETTINGS);
  if (isGuarded || isMeantOpen) return { openDoors: [], needsAllSettings: false };

  const files = new Set(project.parts.flatMap(({ isSecurity, file }) => (isSecurity ? file : [])));
  const signs = [
    ...settings
      .emptyHeadings([...GUARD_KEYS, 'spring.security.user', 'rollcall.security'])
      .map((heading) => `nothing stands under ${heading}`),
    ...(files.size > 0 ? [`its project has security in Java (${[...files].join(', ')})`] : []),
    ...(harm !== undefined && !isLoopback(host) ? [`anyone who can reach it on ${host} could ${harm}`] : []),
  ];
  const leaveOpen = `to leave it open, add --open or set ${OPEN_SETTINGS.isMeantOpen.key} to true.`;
  return {
    openDoors: [
      ...settings
        .passedOverWith(GUARD_KEYS)
        .map(
          (warning) =>
            `This server has no guard, and one stands in settings that it passes over. ${warning} Or, ${leaveOpen}`,
        ),
      ...(signs.length > 0
        ? [`This server has no guard, and ${signs.join(', and ')}. To close it, ${remedy}; ${leaveOpen}`]
        : []),
    ],
    needsAllSettings: true,
  };
}

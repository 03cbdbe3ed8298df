import type { SettingsSchema } from './settings-schema';

export const OPEN_SETTINGS = {
  isMeantOpen: {
    key: 'rollcall.security.open',
    type: 'boolean',
    about:
      'Says that a server is [meant to have no guard](../guides/security.md#servers-that-are-open); `--open`. Default false.',
  },
} as const satisfies SettingsSchema;

/** The end of a message about a server that might be open by accident. */
export const LEAVE_OPEN = `to leave it open, add --open or set ${OPEN_SETTINGS.isMeantOpen.key} to true`;

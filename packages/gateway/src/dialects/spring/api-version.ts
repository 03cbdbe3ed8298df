import type { SettingsSchema } from '@rollcall/core';

const versionKey = (key: string) =>
  ({ key: `spring.webflux.apiversion.${key}`, aliases: [`spring.mvc.apiversion.${key}`], type: 'text' }) as const;

// prettier-ignore
export const VERSION_SETTINGS = {
  header: { ...versionKey('use.header'), about: 'The header in which `Version` looks.' },
  queryParameter: { ...versionKey('use.query-parameter'), about: 'Or the parameter.' },
  pathSegment: { ...versionKey('use.path-segment'), about: 'Or the segment, from 0.' },
  default: { ...versionKey('default'), about: 'The version of a request that states none.' },
  required: { ...versionKey('required'), about: 'False lets such a request go on to other routes, and not get 400.' },
} as const satisfies SettingsSchema;

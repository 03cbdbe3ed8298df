import type { SettingsSchema } from '@rollcall/core';

const SERVER = 'spring.cloud.config.server';

// prettier-ignore
export const CONFIG_SERVER_SETTINGS = {
  contextPath: { key: 'server.servlet.context-path', aliases: ['server.context-path'], type: 'text', about: 'A path in front of `prefix`. The actuator under it redirects to the root.' },
  prefix: { key: `${SERVER}.prefix`, type: 'text', about: 'A path in front of every route. Default: none.' },
  overrides: { key: `${SERVER}.overrides`, type: 'map', about: 'Values for every app, above all others. Write `\\${` to leave a placeholder to the client.' },
  sharedFiles: { key: 'rollcall.config-server.shared-files', type: 'list', about: "Files that every app's token [may read](config.md#who-may-read-what), besides those named `application`. With `*` wildcards." },
  acceptEmpty: { key: `${SERVER}.accept-empty`, type: 'boolean', about: 'False for 404 where there are no sources. Default true.' },
  decrypt: { key: `${SERVER}.encrypt.enabled`, type: 'boolean', about: 'False to leave `{cipher}` values to the clients. Default true.' },
} as const satisfies SettingsSchema;

const hookSecret = <const Host extends string>(host: Host, about: string) =>
  ({
    key: `${SERVER}.monitor.${host}.webhook-secret`,
    type: 'text',
    secret: true,
    emptyIsAbsent: true,
    about,
  }) as const;

// prettier-ignore
export const MONITOR_SETTINGS = {
  github: hookSecret('github', "The secret of GitHub's push hook."),
  gitlab: hookSecret('gitlab', "The same for GitLab's."),
  gitea: hookSecret('gitea', "The same for Gitea's."),
  gogs: hookSecret('gogs', 'The same for that of Gogs.'),
  bitbucket: hookSecret('bitbucket', "The same for Bitbucket's."),
  base: { key: `${SERVER}.monitor.endpoint.path`, aliases: ['spring.cloud.config.monitor.endpoint.path'], type: 'text', about: 'A path in front of `/monitor`, in place of `prefix`.' },
} as const satisfies SettingsSchema;

import type { SettingsSchema } from '@rollcall/core';
import { SECRET } from './repository-settings';

const SERVER = 'spring.cloud.config.server';

// prettier-ignore
export const CONFIG_SERVER_SETTINGS = {
  contextPath: { key: 'server.servlet.context-path', aliases: ['server.context-path'], type: 'text', about: 'A path in front of `prefix`. The actuator under it redirects to the root.' },
  prefix: { key: `${SERVER}.prefix`, type: 'text', about: 'A path in front of every route. Default: none.' },
} as const satisfies SettingsSchema;

const hookSecret = (host: string, about: string) => ({
  key: `${SERVER}.monitor.${host}.webhook-secret`,
  ...SECRET,
  about,
});

// prettier-ignore
export const MONITOR_SETTINGS = {
  github: hookSecret('github', "The secret of GitHub's push hook."),
  gitlab: hookSecret('gitlab', "The same for GitLab's."),
  gitea: hookSecret('gitea', "The same for Gitea's."),
  gogs: hookSecret('gogs', 'The same for that of Gogs.'),
  bitbucket: hookSecret('bitbucket', "The same for Bitbucket's."),
  base: { key: `${SERVER}.monitor.endpoint.path`, aliases: ['spring.cloud.config.monitor.endpoint.path'], type: 'text', about: 'A path in front of `/monitor`, in place of `prefix`.' },
} as const satisfies SettingsSchema;

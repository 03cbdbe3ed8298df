import type { SettingsReader, SettingsSchema, SettingValues } from '@rollcall/core';
import { prefixed, relaxed } from '@rollcall/core/settings';
import type { StepDefinition } from '../request/route';

// prettier-ignore
const POLICY = {
  limit: { key: 'limit', type: 'integer', min: 1, about: 'Requests in each interval.' },
  seconds: { key: 'refresh-interval', type: 'text', about: 'In seconds, or with a unit. Default 60.' },
  types: { key: 'type', type: 'list', about: '`origin`, `user`, `url` or `httpmethod`, each alone or with `=value`; `url_pattern=` and `http_header=`.' },
} as const satisfies SettingsSchema;

// prettier-ignore
export const ZUUL_LIMIT_SETTINGS = {
  isOn: { key: 'zuul.ratelimit.enabled', type: 'boolean', about: 'Default false.' },
  defaults: { key: 'zuul.ratelimit.default-policy-list', type: 'objects', fields: POLICY, about: 'For each route with none under `policy-list.<id>`. The older `default-policy` and `policies.<id>` work too.' },
} as const satisfies SettingsSchema;

type Policy = SettingValues<typeof POLICY>;

/** The steps that `zuul.ratelimit`, the keys of a popular add-on, gives a route. */
export function zuulLimitsFrom(settings: SettingsReader): (routeId: string) => StepDefinition[] {
  const { isOn, defaults = [] } = settings.read(ZUUL_LIMIT_SETTINGS);
  const single = (key: string): Policy[] => [settings.read(prefixed(`zuul.ratelimit.${key}`, POLICY))];
  const listed = (id: string): Policy[] =>
    settings.read({ list: { ...ZUUL_LIMIT_SETTINGS.defaults, key: `zuul.ratelimit.policy-list[${id}]` } }).list ?? [];
  const stepsOf = (policies: Policy[]): StepDefinition[] =>
    policies.flatMap(({ limit, seconds = '60', types = [] }) =>
      isOn && limit
        ? { name: 'LimitRequests', args: { limit, interval: /^\d+$/.test(seconds) ? `${seconds}s` : seconds, types } }
        : [],
    );

  const usual = stepsOf([...single('default-policy'), ...defaults]);
  const ids = ['policies', 'policy-list'].flatMap((key) => settings.names(`zuul.ratelimit.${key}`));
  const own = new Map(ids.map((id) => [relaxed(id), stepsOf([...single(`policies[${id}]`), ...listed(id)])]));
  return (routeId) => own.get(relaxed(routeId)) ?? usual;
}

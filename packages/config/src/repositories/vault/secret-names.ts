import type { AppScope } from '../app-scope';
import type { Query } from '../repository';

interface Naming {
  defaultKey: string;
  profileSeparator: string;
  enableLabel: boolean;
  defaultLabel: string;
}

export interface SecretName {
  /** The parts below, joined. */
  key: string;
  app: string;
  profile: string | undefined;
  label: string | undefined;
}

/** The secrets that a query leads to, highest priority first. With labels, Spring spells out the profile `default`. */
export function secretNames(query: Query, naming: Naming): SecretName[] {
  const { defaultKey, profileSeparator, enableLabel, defaultLabel } = naming;
  const apps = [...new Set([defaultKey, ...query.apps])].filter(Boolean);
  const label = enableLabel ? (query.label ?? defaultLabel) : undefined;
  return [...new Set(['default', ...query.profiles])]
    .map((profile) => (profile === 'default' && !enableLabel ? undefined : profile))
    .flatMap((profile) =>
      apps.map((app) => {
        const key = [app, profile, label].filter((part) => part !== undefined).join(profileSeparator);
        return { key, app, profile, label };
      }),
    )
    .reverse();
}

/** Refuses a name that a profile or a label may have made into another app's. */
export function requireInScope(scope: AppScope, { key, app, profile, label }: SecretName, naming: Naming): void {
  const { defaultKey, profileSeparator: separator, defaultLabel } = naming;
  // No app has a comma in its name, so with that separator nothing can spell one.
  if (profile === undefined || separator === ',') return;
  const steps = key.slice(app.length + separator.length).split(separator);
  for (const index of steps.keys()) scope.requireUnclaimed([app, ...steps.slice(0, index + 1)].join(separator));
  if (app === defaultKey) return;
  scope.requireProfile(app, profile, separator);
  // `orders-dev` with the label `tools-default-main` is also a secret of the app `orders-dev-tools`.
  if (label !== defaultLabel && label?.includes(separator))
    scope.requireProfile(app + separator + profile, label, separator);
}

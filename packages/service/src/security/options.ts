import type { SettingsReader } from '@rollcall/core';
import { layered } from '@rollcall/core/collections';
import { option, type OptionsOf } from '@rollcall/core/options';
import { refuseSlips } from '@rollcall/core/settings';
import {
  ACCESS_RULE_OPTIONS,
  type AccessRule,
  accessRulesFrom,
  accessSettingsUnder,
  CLAIM_OPTIONS,
  claimNamesFrom,
  JWT_OPTIONS,
  type JwtOptions,
  jwtOptionsFrom,
  jwtSettingsUnder,
  SPRING_JWT,
} from '@rollcall/identity';

const ROOT = 'rollcall.service';
const PREFIX = `${ROOT}.`;

export const SECURITY_OPTIONS = {
  /** Asks for a valid JSON Web Token, as the gateway's guard does. */
  jwt: option.nested<JwtOptions>(JWT_OPTIONS, { key: 'jwt' }),
  /** Who may do what. The first rule that matches decides. Default: any caller with a valid token may do anything. */
  access: option.each<readonly AccessRule[]>(ACCESS_RULE_OPTIONS),
  ...CLAIM_OPTIONS,
};

export interface SecurityOptions extends OptionsOf<typeof SECURITY_OPTIONS> {}

export const SECURITY_SETTINGS = { ...jwtSettingsUnder(`${PREFIX}jwt`), ...accessSettingsUnder(PREFIX) };

/** Lays the settings over the program's own. Half of a guard's settings must give an error, and never an open door. */
export function securityOptionsFrom(
  settings: SettingsReader,
  own: SecurityOptions | undefined,
): SecurityOptions | undefined {
  refuseSlips(settings, ROOT, ['jwt', 'access', 'roles-claim']);
  refuseSlips(
    settings,
    `${PREFIX}jwt`,
    Object.values(JWT_OPTIONS).flatMap(({ key }) => key ?? []),
  );
  const hasJwt = [`${PREFIX}jwt`, SPRING_JWT].some((prefix) => settings.names(prefix).length > 0);
  const jwt = layered({ ...own?.jwt }, jwtOptionsFrom(settings, `${PREFIX}jwt`));
  const access = accessRulesFrom(settings, PREFIX);
  const claimNames = claimNamesFrom(settings, PREFIX);
  return (own ?? access ?? hasJwt) ? layered<SecurityOptions>({ ...own }, claimNames, { jwt, access }) : undefined;
}

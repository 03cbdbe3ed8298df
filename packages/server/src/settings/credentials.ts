import { AccessControl, type AccessOptions, type Grant, type SettingsReader } from '@rollcall/core';
import { quote } from '@rollcall/core/errors';
import { accessOptionsFrom } from './access-settings';

/** The credentials that an edit brings. It throws if they take a limit away, as the file may be half written. */
export function editedCredentials(access: AccessControl, edited: SettingsReader): AccessOptions {
  const options = accessOptionsFrom(edited);
  if (access.isOpen) return options;
  if (new AccessControl(options).isOpen)
    throw new Error('They remove every password and token, which takes a restart.');
  for (const token of options.tokens ?? []) {
    const app = appOf(access.grantFor(`Bearer ${token.token}`));
    if (app !== undefined && appOf(token) === undefined)
      throw new Error(`They lift a token's limit to the app ${quote(app.toLowerCase())}, which takes a restart.`);
  }
  return options;
}

function appOf(grant: Grant | undefined): string | undefined {
  return grant && 'app' in grant ? grant.app : undefined;
}

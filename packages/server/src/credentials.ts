import type { TlsOptions } from 'node:tls';
import { AccessControl, type AccessOptions, type SettingsReader } from '@rollcall/core';
import { accessOptionsFrom } from '@rollcall/service/internal';

/** Whether a server asks for neither a password nor a certificate. */
export function admitsAnyone(access: AccessControl, tls: TlsOptions | undefined): boolean {
  return access.isOpen && !tls?.rejectUnauthorized;
}

/** The credentials that an edit brings. It throws if there are none left, as the file may be half written. */
export function editedCredentials(access: AccessControl, edited: SettingsReader): AccessOptions {
  const options = accessOptionsFrom(edited);
  if (!access.isOpen && new AccessControl(options).isOpen)
    throw new Error('They remove every password and token, which takes a restart.');
  return options;
}

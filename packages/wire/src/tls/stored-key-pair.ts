import { createSecureContext, type SecureContextOptions } from 'node:tls';
import type { Setting, SettingsReader } from '@rollcall/core';
import { messageOf } from '@rollcall/core/errors';

interface StoreValues {
  pfx: Buffer;
  passphrase?: string;
  keyPassword?: string;
  alias?: string;
}

/** A key store as TLS options. Node.js opens a modern PKCS #12 store by itself, and takes its first key. */
export function storedKeyPair(
  settings: SettingsReader,
  setting: Setting,
  { pfx, keyPassword, passphrase = keyPassword, alias }: StoreValues,
): Pick<SecureContextOptions, 'cert' | 'key' | 'pfx' | 'passphrase'> {
  const fault = faultOf({ pfx, passphrase });
  if (fault === undefined && (alias === undefined || !settings.openKeyStore)) return { pfx, passphrase };
  if (!settings.openKeyStore) throw settings.refuse(setting, `cannot be used (${fault ?? ''}); check its password`);
  let store;
  try {
    store = settings.openKeyStore(setting, pfx, passphrase ?? '');
  } catch (error) {
    if (fault !== undefined) throw error;
    settings.warn?.(setting, 'cannot be searched for an alias, so its first key is used');
    return { pfx, passphrase };
  }
  const pair = store.key(store.aliases.length > 1 ? alias : undefined, keyPassword);
  const unfit = faultOf(pair);
  if (unfit !== undefined) throw settings.refuse(setting, `holds a key that TLS cannot use (${unfit})`);
  return { ...pair, pfx: undefined, passphrase: undefined };
}

function faultOf(options: SecureContextOptions): string | undefined {
  try {
    createSecureContext(options);
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}

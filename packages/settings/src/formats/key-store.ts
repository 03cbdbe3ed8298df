import { X509Certificate } from 'node:crypto';
import type { KeyStore, StoredKey } from '@rollcall/core';
import { codeOf, quote } from '@rollcall/core/errors';

const JKS = 'feedfeed';
const JCEKS = 'cececece';

/** Tells JKS from PKCS #12 by content, as Java does. An error's message follows the name of the setting. */
export function parseKeyStore(bytes: Buffer, password: string): KeyStore {
  const magic = bytes.toString('hex', 0, 4);
  if (magic === JCEKS)
    throw new Error('is a JCEKS store; convert it with keytool -importkeystore -deststoretype pkcs12');
  if (magic !== JKS && !magic.startsWith('30')) {
    throw new Error(
      'is neither a JKS nor a PKCS #12 store; a copy made as text, as by resource filtering in Maven, spoils one',
    );
  }
  let entries: Map<string, (keyPassword: string) => StoredKey>;
  try {
    entries = magic === JKS ? jksEntries(bytes, password) : pkcs12Entries(bytes, password);
  } catch (cause) {
    if (codeOf(cause) === 'UNSUPPORTED_STORE') throw cause;
    throw new Error('cannot be opened; its password is wrong, or the file is damaged', { cause });
  }
  const aliases = [...entries.keys()];
  if (aliases.length === 0) throw new Error('holds no private key');
  return {
    aliases,
    key(alias = aliases[0] ?? '', keyPassword = password) {
      const open = entries.get(alias.toLowerCase());
      if (!open) throw new Error(`has no key ${quote(alias)}, only ${aliases.map(quote).join(', ')}`);
      try {
        return open(keyPassword);
      } catch (cause) {
        throw new Error(`cannot give the key ${quote(alias)}; check that key's own password`, { cause });
      }
    },
  };
}

function jksEntries(bytes: Buffer, password: string): Map<string, (keyPassword: string) => StoredKey> {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- few programs have a key store
  const { parseJks, decrypt } = require('jks-js') as typeof import('jks-js');
  const keys = parseJks(bytes, password).filter((entry) => 'protectedPrivateKey' in entry);
  return new Map(
    keys.map(({ alias, chain, protectedPrivateKey }) => [
      alias.toLowerCase(),
      (keyPassword) => ({
        key: decrypt(protectedPrivateKey, keyPassword),
        cert: chain.map(({ value }) => new X509Certificate(value).toString()).join(''),
      }),
    ]),
  );
}

function pkcs12Entries(bytes: Buffer, password: string): Map<string, () => StoredKey> {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- few programs have a key store
  const { readPkcs12 } = require('./pkcs12') as typeof import('./pkcs12');
  const { keys, certificates } = readPkcs12(bytes, password);
  return new Map(
    // Java numbers the keys that have no name.
    keys.map(({ name, key }, index) => {
      const leaf = certificates.find((each) => each.checkPrivateKey(key));
      const stored = {
        key: key.export({ type: 'pkcs8', format: 'pem' }).toString(),
        cert: chainOf(leaf, certificates).join(''),
      };
      return [name?.toLowerCase() ?? String(index + 1), () => stored];
    }),
  );
}

function chainOf(certificate: X509Certificate | undefined, all: readonly X509Certificate[]): string[] {
  if (!certificate) return [];
  const others = all.filter(({ fingerprint256 }) => fingerprint256 !== certificate.fingerprint256);
  const isRoot = certificate.checkIssued(certificate);
  const issuer = isRoot ? undefined : others.find((each) => certificate.checkIssued(each));
  return [certificate.toString(), ...chainOf(issuer, others)];
}

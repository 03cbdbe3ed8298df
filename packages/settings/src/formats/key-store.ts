import { createPrivateKey, X509Certificate } from 'node:crypto';
import type { KeyStore, StoredKey } from '@rollcall/core';
import { messageOf, quote } from '@rollcall/core/errors';
import { type asn1 } from 'node-forge';

const JKS = 'feedfeed';
const JCEKS = 'cececece';
const PLAIN_CONTENT = '1.2.840.113549.1.7.1';
const SECRET_BAG = '1.2.840.113549.1.12.10.1.5';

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

/** Node.js itself gives out no key of such a store, and refuses the ciphers that Java 8 wrote them with. */
function pkcs12Entries(bytes: Buffer, password: string): Map<string, () => StoredKey> {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- few programs have a key store
  const { asn1, pkcs12, pki } = require('node-forge') as typeof import('node-forge');
  const der = (value: asn1.Asn1): Buffer => Buffer.from(asn1.toDer(value).getBytes(), 'binary');
  const bagsOf = (store: asn1.Asn1) =>
    pkcs12.pkcs12FromAsn1(store, password).safeContents.flatMap(({ safeBags }) => safeBags);
  const whole = asn1.fromDer(bytes.toString('binary'));
  let bags;
  try {
    bags = bagsOf(whole);
  } catch (error) {
    // The library has checked the password and the store's signature by then.
    if (!messageOf(error).includes('Unsupported PKCS#12 SafeBag')) throw error;
    bags = bagsOf(withoutSecretKeys(whole, asn1));
  }
  // The library decodes what is RSA, and leaves the rest as it found it.
  const certificates = bags
    .filter(({ type }) => type === pki.oids.certBag)
    .map((bag) => new X509Certificate(der(bag.cert ? pki.certificateToAsn1(bag.cert) : bag.asn1)));
  const keys = bags.filter(({ type }) => type === pki.oids.keyBag || type === pki.oids.pkcs8ShroudedKeyBag);
  return new Map(
    keys.map((bag, index) => {
      const info = bag.key ? pki.wrapRsaPrivateKey(pki.privateKeyToAsn1(bag.key)) : bag.asn1;
      const key = createPrivateKey({ key: der(info), format: 'der', type: 'pkcs8' });
      const leaf = certificates.find((each) => each.checkPrivateKey(key));
      const stored = {
        key: key.export({ type: 'pkcs8', format: 'pem' }).toString(),
        cert: chainOf(leaf, certificates).join(''),
      };
      // Java numbers the keys that have no name.
      const [alias = String(index + 1)] = (bag.attributes as { friendlyName?: string[] }).friendlyName ?? [];
      return [alias.toLowerCase(), () => stored];
    }),
  );
}

/** The library stops at a symmetric key, such as `keytool -genseckey` adds. This drops those, and the signature. */
function withoutSecretKeys(store: asn1.Asn1, codec: typeof asn1): asn1.Asn1 {
  const partsOf = (node: asn1.Asn1 | undefined): asn1.Asn1[] => (Array.isArray(node?.value) ? node.value : []);
  const isOfType = (node: asn1.Asn1 | undefined, type: string): boolean =>
    partsOf(node)[0]?.value === codec.oidToDer(type).getBytes();
  const editContent = (
    info: asn1.Asn1 | undefined,
    edit: (parts: asn1.Asn1[]) => asn1.Asn1[],
  ): asn1.Asn1 | undefined => {
    const [octets] = partsOf(partsOf(info)[1]);
    if (!isOfType(info, PLAIN_CONTENT) || typeof octets?.value !== 'string') return info;
    const content = codec.fromDer(octets.value);
    content.value = edit(partsOf(content));
    octets.value = codec.toDer(content).getBytes();
    return info;
  };
  editContent(partsOf(store)[1], (infos) =>
    infos.flatMap((info) => editContent(info, (bags) => bags.filter((bag) => !isOfType(bag, SECRET_BAG))) ?? []),
  );
  return { ...store, value: partsOf(store).slice(0, 2) };
}

function chainOf(certificate: X509Certificate | undefined, all: readonly X509Certificate[]): string[] {
  if (!certificate) return [];
  const others = all.filter(({ fingerprint256 }) => fingerprint256 !== certificate.fingerprint256);
  const isRoot = certificate.checkIssued(certificate);
  const issuer = isRoot ? undefined : others.find((each) => certificate.checkIssued(each));
  return [certificate.toString(), ...chainOf(issuer, others)];
}

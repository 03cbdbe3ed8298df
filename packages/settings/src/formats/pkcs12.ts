// Reads a PKCS #12 store (RFC 7292). Node.js gives out no key of one, and refuses the ciphers that Java 8 wrote them
// with. node-forge has those ciphers, but its own reader stops at a symmetric key, knows few digests, and spells a
// password that is not ASCII in only one of the two ways that a store may need.
import { createHash, createHmac, createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { messageOf } from '@rollcall/core/errors';
import { asn1, type cipher, type md, pkcs12, pki, util } from 'node-forge';

const ENCRYPTED_CONTENT = '1.2.840.113549.1.7.6';
const PBES2 = '1.2.840.113549.1.5.13';
const FRIENDLY_NAME = '1.2.840.113549.1.9.20';
const KEY_BAG = '1.2.840.113549.1.12.10.1.1';
const ENCRYPTED_KEY_BAG = '1.2.840.113549.1.12.10.1.2';
const CERTIFICATE_BAG = '1.2.840.113549.1.12.10.1.3';
const MAC_DIGESTS: Partial<Record<string, { name: string; blockLength: number }>> = {
  '1.2.840.113549.2.5': { name: 'md5', blockLength: 64 },
  '1.3.14.3.2.26': { name: 'sha1', blockLength: 64 },
  '2.16.840.1.101.3.4.2.4': { name: 'sha224', blockLength: 64 },
  '2.16.840.1.101.3.4.2.1': { name: 'sha256', blockLength: 64 },
  '2.16.840.1.101.3.4.2.2': { name: 'sha384', blockLength: 128 },
  '2.16.840.1.101.3.4.2.3': { name: 'sha512', blockLength: 128 },
  '2.16.840.1.101.3.4.2.5': { name: 'sha512-224', blockLength: 128 },
  '2.16.840.1.101.3.4.2.6': { name: 'sha512-256', blockLength: 128 },
};

/** The library's types leave this part out. */
const { pbe } = pki as unknown as {
  pbe: { maxIterations: number; getCipher(oid: string, parameters: Node, password: string): cipher.BlockCipher };
};

type Node = asn1.Asn1 | undefined;

/** The store is of a kind that no password would open here. */
class UnsupportedStore extends Error {
  readonly code = 'UNSUPPORTED_STORE';

  constructor(what: string, options?: ErrorOptions) {
    super(`has ${what}; export it again with the defaults of openssl or keytool`, options);
  }
}

interface Pkcs12Contents {
  keys: { name: string | undefined; key: KeyObject }[];
  certificates: X509Certificate[];
}

export function readPkcs12(bytes: Buffer, password: string): Pkcs12Contents {
  const [, content, mac] = partsOf(asn1.fromDer(bytes.toString('binary')));
  const signed = bytesOf(partsOf(content)[1]);
  if (mac) checkMac(mac, signed, password);
  const contents: Pkcs12Contents = { keys: [], certificates: [] };
  for (const bag of partsOf(asn1.fromDer(signed)).flatMap((section) => bagsOf(section, password))) {
    const [type, wrapped, attributes] = partsOf(bag);
    const [value] = partsOf(wrapped);
    const [first, second] = partsOf(value);
    const addKey = (der: string): void => {
      const key = createPrivateKey({ key: Buffer.from(der, 'binary'), format: 'der', type: 'pkcs8' });
      contents.keys.push({ name: nameIn(attributes), key });
    };
    if (oidOf(type) === KEY_BAG && value) addKey(asn1.toDer(value).getBytes());
    if (oidOf(type) === ENCRYPTED_KEY_BAG) addKey(decrypt(first, second, password));
    if (oidOf(type) === CERTIFICATE_BAG)
      contents.certificates.push(new X509Certificate(Buffer.from(bytesOf(second), 'binary')));
  }
  return contents;
}

function bagsOf(section: Node, password: string): Node[] {
  const [type, wrapped] = partsOf(section);
  if (oidOf(type) !== ENCRYPTED_CONTENT) return partsOf(asn1.fromDer(bytesOf(wrapped)));
  const [, encryptedContent] = partsOf(partsOf(wrapped)[0]);
  const [, algorithm, encrypted] = partsOf(encryptedContent);
  return partsOf(asn1.fromDer(decrypt(algorithm, encrypted, password)));
}

function decrypt(algorithm: Node, encrypted: Node, password: string): string {
  const [type, parameters] = partsOf(algorithm);
  // PBES2 takes a password's UTF-8 bytes. The older ciphers take its UTF-16, which the library makes.
  const spelt = oidOf(type) === PBES2 ? util.encodeUtf8(password) : password;
  let decipher;
  try {
    decipher = pbe.getCipher(oidOf(type), parameters, spelt);
  } catch (cause) {
    throw new UnsupportedStore(`a cipher that is not supported (${messageOf(cause)})`, { cause });
  }
  decipher.update(util.createBuffer(bytesOf(encrypted)));
  if (!decipher.finish()) throw new Error('The padding is wrong.');
  return decipher.output.getBytes();
}

function checkMac(mac: Node, signed: string, password: string): void {
  const [digestInfo, salt, count] = partsOf(mac);
  const [algorithm, expected] = partsOf(digestInfo);
  const oid = oidOf(partsOf(algorithm)[0]);
  const known = MAC_DIGESTS[oid];
  if (!known) throw new UnsupportedStore(`a MAC that is not supported (the algorithm ${oid})`);
  const rounds = count ? parseInt(util.bytesToHex(bytesOf(count)), 16) : 1;
  if (rounds > pbe.maxIterations) throw new UnsupportedStore(`a MAC of more than ${pbe.maxIterations} rounds`);
  const digest = digestFor(known.name, known.blockLength);
  const macPurpose = 3;
  const saltBytes = util.createBuffer(bytesOf(salt));
  const key = pkcs12.generateKey(password, saltBytes, macPurpose, rounds, digest.digestLength, digest).getBytes();
  const actual = createHmac(known.name, Buffer.from(key, 'binary')).update(signed, 'binary').digest('binary');
  if (actual !== bytesOf(expected)) throw new Error('The MAC does not match.');
}

/** A digest of Node.js, in the shape that the library derives keys with. */
function digestFor(name: string, blockLength: number): md.MessageDigest {
  let hash = createHash(name);
  return {
    blockLength,
    digestLength: createHash(name).digest().length,
    start: () => void (hash = createHash(name)),
    update: (bytes: string) => void hash.update(bytes, 'binary'),
    digest: () => util.createBuffer(hash.digest('binary')),
  } as unknown as md.MessageDigest;
}

function nameIn(attributes: Node): string | undefined {
  const named = partsOf(attributes).find((attribute) => oidOf(partsOf(attribute)[0]) === FRIENDLY_NAME);
  return named && bytesOf(partsOf(named)[1]);
}

function partsOf(node: Node): asn1.Asn1[] {
  return Array.isArray(node?.value) ? node.value : [];
}

/** Bytes may stand inside a tag, and some writers split them into pieces. */
function bytesOf(node: Node): string {
  return typeof node?.value === 'string' ? node.value : partsOf(node).map(bytesOf).join('');
}

function oidOf(node: Node): string {
  if (node?.type !== asn1.Type.OID) throw new Error('An identifier is missing.');
  return asn1.derToOid(util.createBuffer(bytesOf(node)));
}

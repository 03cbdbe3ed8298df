import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { folderWith } from './files';
import { itWith } from './processes';

export const itWithKeytool = itWith('keytool');
export const itWithOpenssl = itWith('openssl', ['version']);
export const STORE_PASSWORD = 'store-password';

/** Java's own tens of thousands of rounds would take most of the tests' time, and change nothing else. */
const FEW_ROUNDS = ['keyPbeIterationCount=100', 'certPbeIterationCount=100', 'macIterationCount=100'];
const JAVA_8_CIPHERS = [
  'keyProtectionAlgorithm=PBEWithSHA1AndDESede',
  'certProtectionAlgorithm=PBEWithSHA1AndRC2_40',
  'macAlgorithm=HmacPBESHA1',
];

interface StoredKey {
  alias: string;
  algorithm?: 'RSA' | 'EC' | 'AES';
  password?: string;
}

/** A store made by Java's own keytool. Each certificate is for 127.0.0.1, and named as its alias. */
export async function keyStore(type: 'JKS' | 'PKCS12', keys: StoredKey[], { isLegacy = false } = {}): Promise<string> {
  const path = join(folderWith(), 'keys.store');
  const format = [...FEW_ROUNDS, ...(isLegacy ? JAVA_8_CIPHERS : [])].map((each) => `-J-Dkeystore.pkcs12.${each}`);
  for (const { alias, algorithm = 'RSA', password = STORE_PASSWORD } of keys) {
    const kind =
      algorithm === 'AES' ? '-genseckey -keysize 128' : `-genkeypair -dname CN=${alias} -ext san=ip:127.0.0.1`;
    const args = `${kind} -keystore ${path} -storetype ${type} -storepass ${STORE_PASSWORD} -keypass ${password}
      -alias ${alias} -keyalg ${algorithm} -J-XX:TieredStopAtLevel=1`;
    await promisify(execFile)('keytool', [...args.split(/\s+/), ...format]);
  }
  return path;
}

/** A PKCS #12 store made by `openssl pkcs12 -export` with these options. It has one RSA key, named `only`. */
export async function opensslStore(password: string, options: string[] = []): Promise<string> {
  const cwd = folderWith();
  const openssl = (line: string, ...more: string[]) =>
    promisify(execFile)('openssl', [...line.split(' '), ...more], { cwd });
  await openssl('req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=only');
  await openssl(
    'pkcs12 -export -inkey key.pem -in cert.pem -name only -out keys.p12 -passout',
    `pass:${password}`,
    ...options,
  );
  return join(cwd, 'keys.p12');
}

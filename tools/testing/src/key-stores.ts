import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { folderWith } from './files';
import { itWith } from './processes';

export const itWithKeytool = itWith('keytool');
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

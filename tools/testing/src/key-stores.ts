import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { folderWith } from './files';
import { itWith } from './processes';

export const itWithKeytool = itWith('keytool');
export const STORE_PASSWORD = 'store-password';

interface StoredKey {
  alias: string;
  algorithm?: 'RSA' | 'EC' | 'AES';
  password?: string;
}

/** A store made by Java's own keytool. Each certificate is for 127.0.0.1, and named as its alias. */
export async function keyStore(type: 'JKS' | 'PKCS12', keys: StoredKey[], { isLegacy = false } = {}): Promise<string> {
  const path = join(folderWith(), 'keys.store');
  for (const { alias, algorithm = 'RSA', password = STORE_PASSWORD } of keys) {
    const kind =
      algorithm === 'AES' ? '-genseckey -keysize 128' : `-genkeypair -dname CN=${alias} -ext san=ip:127.0.0.1`;
    const args = `${kind} -keystore ${path} -storetype ${type} -storepass ${STORE_PASSWORD} -keypass ${password}
      -alias ${alias} -keyalg ${algorithm} -J-XX:TieredStopAtLevel=1`;
    await promisify(execFile)('keytool', [...args.split(/\s+/), ...(isLegacy ? ['-J-Dkeystore.pkcs12.legacy'] : [])]);
  }
  return path;
}

import { generate } from 'selfsigned';
import { scratchFile } from './processes.js';

/** For 127.0.0.1. `cert` and `key` are the paths of its files. */
export async function makeCertificate() {
  const pems = await generate([{ name: 'commonName', value: 'bench' }], {
    keyType: 'ec',
    algorithm: 'sha256',
    extensions: [{ name: 'subjectAltName', altNames: [{ type: 7, ip: '127.0.0.1' }] }],
  });
  return { cert: scratchFile('cert.pem', pems.cert), key: scratchFile('key.pem', pems.private) };
}

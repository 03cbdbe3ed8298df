import { once } from 'node:events';
import { connect, createServer, type TLSSocket } from 'node:tls';
import { clientOptionsFrom } from '@rollcall/client';
import { loadSettings } from '@rollcall/settings';
import { defer } from '@rollcall/testing/cleanup';
import { folderWith } from '@rollcall/testing/files';
import { itWithKeytool, itWithOpenssl, keyStore, opensslStore, STORE_PASSWORD } from '@rollcall/testing/key-stores';
import { serverOptionsFrom } from './server-settings';

function settingsOf(prefix: string, values: Record<string, string>) {
  const keys = Object.entries({ 'key-store-password': STORE_PASSWORD, ...values });
  const args = keys.map(([key, value]) => `--${prefix}.${key}=${value}`);
  return loadSettings({ cwd: folderWith(), env: {}, args: [...args, '--eureka.client.register-with-eureka=false'] });
}

/** The names in the certificates that each side was shown. */
async function handshake(ssl: Record<string, string>, clientTls = {}) {
  const { tls } = serverOptionsFrom(settingsOf('server.ssl', ssl));
  const server = createServer({ ...tls, requestCert: true }).listen(0, '127.0.0.1');
  defer(() => void server.close());
  await once(server, 'listening');
  const { port } = server.address() as { port: number };
  const client = connect({ ...clientTls, host: '127.0.0.1', port, rejectUnauthorized: false });
  const [[accepted]] = await Promise.all([once(server, 'secureConnection'), once(client, 'secureConnect')]);
  const sockets: TLSSocket[] = [client, accepted];
  const names = sockets.map((socket) => socket.getPeerCertificate().subject?.CN);
  for (const socket of sockets) socket.destroy();
  return names;
}

itWithKeytool('a server and a registry client take their certificates from JKS stores', async () => {
  const [servers, clients] = await Promise.all([
    keyStore('JKS', [{ alias: 'rsa' }, { alias: 'curve', algorithm: 'EC', password: 'own-password' }]),
    keyStore('JKS', [{ alias: 'caller', password: 'own-password' }]),
  ]);
  const own = { 'key-password': 'own-password' };
  const { tls } = clientOptionsFrom(settingsOf('eureka.client.tls', { 'key-store': clients, ...own }));
  expect(await handshake({ 'key-store': servers, 'key-alias': 'rsa' }, tls)).toEqual(['rsa', 'caller']);
  expect(await handshake({ 'key-store': servers, 'key-alias': 'curve', ...own })).toEqual(['curve', undefined]);
  await expect(handshake({ 'key-store': servers, 'key-alias': 'gone' })).rejects.toThrow('has no key "gone"');
});

itWithKeytool('an alias chooses in a PKCS #12 store, which may be as Java 8 wrote it', async () => {
  const [modern, legacy] = await Promise.all([
    keyStore('PKCS12', [
      { alias: 'rsa' },
      { alias: 'symmetric', algorithm: 'AES' },
      { alias: 'curve', algorithm: 'EC' },
    ]),
    keyStore('PKCS12', [{ alias: 'old' }], { isLegacy: true }),
  ]);
  expect(await handshake({ 'key-store': modern, 'key-alias': 'curve' })).toEqual(['curve', undefined]);
  expect(await handshake({ 'key-store': modern, 'key-alias': 'rsa' })).toEqual(['rsa', undefined]);
  expect(await handshake({ 'key-store': legacy })).toEqual(['old', undefined]);
});

itWithOpenssl("an alias is found in OpenSSL's store with a SHA-224 MAC and a password that is not ASCII", async () => {
  const store = await opensslStore('pässwörd', ['-macalg', 'sha224', '-legacy', '-keypbe', 'aes-256-cbc']);
  const ssl = { 'key-store': store, 'key-store-password': 'pässwörd', 'key-alias': 'only' };
  expect(await handshake(ssl)).toEqual(['only', undefined]);
});

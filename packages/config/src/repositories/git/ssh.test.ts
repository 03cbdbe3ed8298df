import { join } from 'node:path';
import { folderWith } from '@rollcall/testing/files';
import { itWithSshd, runSshd, sshKey } from '@rollcall/testing/sshd';
import { gitRepository, selfNamed, serveConfig } from '../../../testing/config';
import { GitRepository } from '../..';

async function remote(keys: ReturnType<typeof sshKey>[]) {
  const sshd = await runSshd(keys);
  const uri = sshd.uriOf(gitRepository(selfNamed('orders.yml')).path);
  const hostKey = `${sshd.hostKey.algorithm} ${sshd.hostKey.publicKey}`;
  const ask = async (options: object) => {
    const { status, json } = await (await serveConfig(new GitRepository({ uri, ...options }))).get('/orders/default');
    return status === 200 ? json.propertySources[0].source.from : `${status} ${json.message}`;
  };
  return { ask, hostKey, port: sshd.port };
}

itWithSshd('fetches with a key from the settings, however its line breaks were saved', async () => {
  const keys = [sshKey('ed25519'), sshKey('ecdsa', { format: 'PEM' })];
  const { ask, hostKey } = await remote(keys);
  for (const { privateKey } of keys) {
    const forms = ['\n', '\r\n', ' ', '\\n', ''].map((mark) => privateKey.replaceAll('\n', mark));
    const answers = await Promise.all(forms.map((form) => ask({ hostKey, privateKey: form })));
    expect(answers).toEqual(forms.map(() => 'orders.yml'));
  }
});

itWithSshd('trusts the host by a file, or blindly only when told to, and names what failed', async () => {
  const [key, stranger, locked] = [sshKey('ed25519'), sshKey('ecdsa'), sshKey('ed25519', { passphrase: 'locked' })];
  const { ask, hostKey, port } = await remote([key, locked]);
  const { privateKey } = key;
  const knownHostsFile = join(folderWith({ 'known hosts': `[127.0.0.1]:${port} ${hostKey}\n` }), 'known hosts');
  expect(await ask({ privateKey, knownHostsFile })).toBe('orders.yml');
  expect(await ask({ privateKey, strictHostKeyChecking: false })).toBe('orders.yml');
  expect(await ask({ privateKey })).toMatch(/^503 .*Host key verification failed/);
  expect(await ask({ privateKey, hostKey: `${stranger.algorithm} ${stranger.publicKey}` })).toMatch(
    /^503 .*Host key verification failed/,
  );
  expect(await ask({ hostKey, privateKey: stranger.privateKey })).toMatch(/^503 .*Permission denied/);
  expect(await ask({ hostKey, privateKey: locked.privateKey })).toMatch(/^503 .*Permission denied/);
  expect(await ask({ hostKey, privateKey: 'no key' })).toMatch(/^503 .*Load key/);
});

itWithSshd('unlocks a key with its passphrase, and gives that as the answer to nothing else', async () => {
  const passphrase = `a "b" $(c) %s \\n é`;
  const keys = [sshKey('ed25519', { passphrase }), sshKey('ecdsa', { format: 'PEM', passphrase })];
  const { ask, hostKey } = await remote(keys);
  for (const { privateKey } of keys) {
    const forms = ['\n', '\r\n', ' ', '\\n'].map((mark) => privateKey.replaceAll('\n', mark));
    const answers = await Promise.all(forms.map((form) => ask({ hostKey, privateKey: form, passphrase })));
    expect(answers).toEqual(forms.map(() => 'orders.yml'));
  }
  const [{ privateKey }] = keys;
  expect(await ask({ hostKey, privateKey, passphrase: 'wrong' })).toMatch(/^503 .*passphrase does not fit the key/);
  expect(await ask({ privateKey, passphrase: 'yes' })).toMatch(/^503 .*Host key verification failed/);
});

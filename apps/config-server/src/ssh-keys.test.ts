import { itWithSshd, sshKey } from '@rollcall/testing/sshd';
import { flawOfPrivateKey, hostKeyLine } from './ssh-keys';

itWithSshd('takes a host key in any usual form, and names what is wrong with a private key', async () => {
  const { algorithm, publicKey, privateKey } = sshKey('ecdsa');
  const line = `${algorithm} ${publicKey}`;
  expect([publicKey, line, `git.example.com ${line} comment\n`].map(hostKeyLine)).toEqual([line, line, line]);
  expect(['AAAA', 'AAAAAAAAAAAA', 'SHA256:abc'].map(hostKeyLine)).toEqual([undefined, undefined, undefined]);
  expect([privateKey, '/keys/deploy'].map((text) => flawOfPrivateKey(text))).toEqual([
    undefined,
    expect.stringContaining('not its path'),
  ]);
  for (const format of ['RFC4716', 'PEM']) {
    const locked = sshKey('ecdsa', { format, passphrase: 'locked' }).privateKey;
    expect(flawOfPrivateKey(locked)).toContain('passphrase');
    expect(flawOfPrivateKey(locked, 'locked')).toBeUndefined();
  }
});

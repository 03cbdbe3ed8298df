import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { folderWith } from './files';
import { itWith, Program } from './processes';
import { freePort } from './sockets';

const SSHD = '/usr/sbin/sshd';

export const itWithSshd = itWith(SSHD);

export function sshKey(type: 'rsa' | 'ecdsa' | 'ed25519', { format = 'RFC4716', passphrase = '' } = {}) {
  const path = join(folderWith(), 'key');
  execFileSync('ssh-keygen', ['-q', '-t', type, '-m', format, '-N', passphrase, '-a', '1', '-f', path]);
  const [algorithm, publicKey] = readFileSync(`${path}.pub`, 'utf8').split(' ');
  return { path, privateKey: readFileSync(path, 'utf8'), algorithm, publicKey };
}

/** A real sshd on loopback, which lets these keys run git as the current user. */
export async function runSshd(allowed: ReturnType<typeof sshKey>[]) {
  const [port, hostKey, spareKey] = [await freePort(), sshKey('ecdsa'), sshKey('ed25519')];
  const folder = folderWith({
    keys: allowed.map(({ algorithm, publicKey }) => `${algorithm} ${publicKey}\n`).join(''),
  });
  const options = `ListenAddress=127.0.0.1:${port} HostKey=${spareKey.path} HostKey=${hostKey.path} PidFile=none
    AuthorizedKeysFile=${folder}/keys StrictModes=no UsePAM=no UseDNS=no PasswordAuthentication=no
    KbdInteractiveAuthentication=no DisableForwarding=yes`;
  // As root it wants this folder, which only its service script makes.
  if (userInfo().uid === 0) mkdirSync('/run/sshd', { recursive: true });
  const sshd = new Program(SSHD, ['-D', '-e', '-f', '/dev/null', ...options.split(/\s+/).map((each) => `-o${each}`)]);
  await sshd.until(() => expect(sshd.stderr).toContain('Server listening'));
  return { port, hostKey, uriOf: (path: string) => `ssh://${userInfo().username}@127.0.0.1:${port}${path}` };
}

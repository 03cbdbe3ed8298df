import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { option, type Resolved } from '@rollcall/core/options';
import type { Remote } from '../remote';
import { type RunOptions, runProgram } from '../run-program';

/** For work on the local copy, which needs no network. */
const LOCAL_SILENCE_MS = 30_000;
const TIDY_MS = 3_600_000;
/** The credentials stand in the environment, where other users cannot read them. */
const CREDENTIAL_HELPER = `!f() { printf 'username=%s\\npassword=%s\\n' "$ROLLCALL_GIT_USERNAME" "$ROLLCALL_GIT_PASSWORD"; }; f`;
/** ssh asks this all its questions, such as whether to trust a host. If the passphrase is wrong, it only asks again. */
const ASK_PASS = `#!/bin/sh
case $1 in 'Enter passphrase for '*) ;; *) exit 1 ;; esac
mkdir "$0.asked" 2>/dev/null || echo 'error: the passphrase does not fit the key' >&2
printf '%s\\n' "$ROLLCALL_SSH_PASSPHRASE"
`;
/** A key in the older format has two headers if it has a passphrase. */
const PEM = /(-----BEGIN [A-Z ]+-----)(?:\s*Proc-Type: 4,ENCRYPTED\s*(DEK-Info: \S+))?([^-]+)(-----END [A-Z ]+-----)/;
/** A server started from a git hook inherits these, and they would point git at that repository. */
const REPOSITORY_VARIABLES = /^GIT_(DIR|WORK_TREE|INDEX_FILE|OBJECT_DIRECTORY|COMMON_DIR|NAMESPACE|QUARANTINE_PATH)$/;

/**
 * Git refuses a repository that another user owns, as a mounted volume often is, lest its configuration run a program.
 * upload-pack runs no hooks. All that it can be made to do is fetch missing objects, and here it may use no protocol.
 */
const LOCAL_UPLOAD_PACK = "GIT_NO_LAZY_FETCH=1 GIT_ALLOW_PROTOCOL=none git -c 'safe.directory=*' upload-pack";
export const REMOTE_HEAD = 'refs/remote/HEAD';

export const GIT_ACCESS_OPTIONS = {
  /** Trusts any certificate of an HTTPS remote. */
  skipSslValidation: option.flag({ default: false, key: 'skip-ssl-validation' }),
  /** An SSH key, in place of the user's own. */
  privateKey: option.text({ key: 'private-key', secret: true, emptyIsAbsent: true }),
  /** The SSH key's passphrase, if it has one. */
  passphrase: option.text({ key: 'passphrase', secret: true, emptyIsAbsent: true }),
  /** The server's SSH key, as `<algorithm> <base64>`, in place of `known_hosts`. */
  hostKey: option.text(),
  /** Default: the user's own. */
  knownHostsFile: option.text({ key: 'known-hosts-file' }),
  /** Whether an SSH server's key must be known. */
  strictHostKeyChecking: option.flag({ default: true, key: 'strict-host-key-checking' }),
};

type GitAccess = Resolved<typeof GIT_ACCESS_OPTIONS>;

type GitRun = Partial<RunOptions> & Pick<RunOptions, 'signal'>;

export type ObjectFormat = 'sha1' | 'sha256';

export function git(folder: string, args: readonly string[], options: GitRun): Promise<Buffer> {
  const env = { ...environment(), ...options.env };
  return runProgram('git', [`--git-dir=${folder}`, ...args], { silenceMs: LOCAL_SILENCE_MS, ...options, env });
}

export async function gitInit(folder: string, format: ObjectFormat, signal: AbortSignal): Promise<void> {
  await git(folder, ['init', '--quiet', '--bare', '--template='], { env: { GIT_DEFAULT_HASH: format }, signal });
}

/** Packs the copy if git thinks that due. It leaves the refs alone, so that a fetch beside it meets none of its locks. */
export async function gitTidy(folder: string, signal: AbortSignal): Promise<void> {
  const config = ['gc.autoDetach=false', 'gc.packRefs=false', 'pack.threads=1'].flatMap((pair) => ['-c', pair]);
  await git(folder, [...config, 'gc', '--auto', '--quiet'], { silenceMs: TIDY_MS, limitMs: TIDY_MS, signal });
}

/** Brings all branches and tags of the remote into a bare repository. */
export async function gitFetch(
  folder: string,
  remote: Remote,
  access: GitAccess & { timeoutMs: number },
  signal: AbortSignal,
): Promise<void> {
  const env = environment();
  // Housekeeping is silent, so within a fetch it would pass for a remote that hangs.
  const config = ['gc.auto=0', 'maintenance.auto=false', 'fetch.writeCommitGraph=false', 'fetch.unpackLimit=1'];
  if (access.skipSslValidation) config.push('http.sslVerify=false');
  const origin = /^https?:\/\/[^/]+/i.exec(remote.url)?.[0];
  if (origin && (remote.username ?? remote.password) !== undefined) {
    // For this host alone, so that a redirect cannot take them elsewhere.
    config.push('credential.helper=', `credential.${origin}.helper=${CREDENTIAL_HELPER}`);
    Object.assign(env, {
      ROLLCALL_GIT_USERNAME: remote.username ?? 'git',
      ROLLCALL_GIT_PASSWORD: remote.password ?? '',
    });
  }
  const { privateKey, hostKey, passphrase } = access;
  const keys = (privateKey ?? hostKey ?? passphrase) ? await mkdtemp(join(tmpdir(), 'rollcall-ssh-')) : undefined;
  try {
    if (keys && passphrase) {
      const program = join(keys, 'ask');
      await writeFile(program, ASK_PASS, { mode: 0o700 });
      Object.assign(env, { SSH_ASKPASS: program, SSH_ASKPASS_REQUIRE: 'force', ROLLCALL_SSH_PASSPHRASE: passphrase });
    }
    const ssh = await sshOptions(access, keys);
    if (ssh.length > 0)
      env.GIT_SSH_COMMAND = ['ssh', ...ssh.map((each) => `-o '${each.replaceAll("'", "'\\''")}'`)].join(' ');
    const refs = [
      '+refs/heads/*:refs/heads/*',
      '+refs/tags/*:refs/tags/*',
      '+refs/remotes/origin/*:refs/remotes/origin/*',
      // As a pattern, it is no error where HEAD names a branch that does not exist.
      `+HEAD*:${REMOTE_HEAD}*`,
    ];
    const args = [
      `--git-dir=${folder}`,
      ...config.flatMap((pair) => ['-c', pair]),
      'fetch',
      '--prune',
      '--update-shallow',
      '--progress',
      ...(isLocal(remote.url) ? [`--upload-pack=${LOCAL_UPLOAD_PACK}`] : []),
    ];
    await runProgram('git', [...args, '--', remote.url, ...refs], { env, silenceMs: access.timeoutMs, signal });
  } finally {
    if (keys) await rm(keys, { recursive: true, force: true });
  }
}

/** To git, a colon before any slash marks a host. */
function isLocal(url: string): boolean {
  return url.startsWith('file://') || !/^[^/]*:/.test(url);
}

function environment(): NodeJS.ProcessEnv {
  return {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !REPOSITORY_VARIABLES.test(name))),
    GIT_TERMINAL_PROMPT: '0',
    // Others, such as `ext`, run commands.
    GIT_ALLOW_PROTOCOL: 'file:git:http:https:ssh',
    LC_ALL: 'C',
  };
}

async function sshOptions(access: GitAccess, keys: string | undefined): Promise<string[]> {
  const { privateKey, hostKey, knownHostsFile, strictHostKeyChecking } = access;
  const options = strictHostKeyChecking ? [] : ['StrictHostKeyChecking=no', 'UserKnownHostsFile=/dev/null'];
  // A host could word its own question like the one for the passphrase.
  if (access.passphrase) options.push('PreferredAuthentications=publickey');
  if (keys && privateKey) {
    await writeFile(join(keys, 'key'), asKeyFile(privateKey), { mode: 0o600 });
    options.push(`IdentityFile="${join(keys, 'key')}"`, 'IdentitiesOnly=yes');
  }
  if (keys && hostKey) await writeFile(join(keys, 'hosts'), `* ${hostKey.trim()}\n`);
  const hosts = keys && hostKey ? join(keys, 'hosts') : knownHostsFile;
  return hosts ? [...options, `UserKnownHostsFile="${hosts}"`] : options;
}

/** The line breaks of a key seldom survive a properties file, a folded YAML value or the environment. */
function asKeyFile(pem: string): string {
  const [, begin, encryption, body = '', end] = PEM.exec(pem.replace(/\\[nr]/g, '\n')) ?? [];
  const headers = encryption ? ['Proc-Type: 4,ENCRYPTED', encryption, ''] : [];
  const lines = body.replace(/\s/g, '').match(/.{1,64}/g) ?? [];
  return `${begin ? [begin, ...headers, ...lines, end].join('\n') : pem}\n`;
}

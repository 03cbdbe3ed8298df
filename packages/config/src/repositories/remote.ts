import { RollcallError } from '@rollcall/core';
import { option, type OptionsOf } from '@rollcall/core/options';
import { unescaped } from '@rollcall/core/text';

export const REMOTE_OPTIONS = {
  /** The remote's URL, or a local path. */
  uri: option.text({ required: true, key: 'uri', secret: true, emptyIsAbsent: true }),
  /** The remote's user. Credentials in the URI win over this and `password`. */
  username: option.text({ key: 'username' }),
  /** Goes with `username`. */
  password: option.text({ key: 'password', secret: true, emptyIsAbsent: true }),
};

export interface RemoteOptions extends OptionsOf<typeof REMOTE_OPTIONS> {}

/** A repository's address, with its credentials taken out so that they reach no log, reply or command line. */
export interface Remote {
  readonly url: string;
  /** For people: also without an SSH user and a query. */
  readonly label: string;
  readonly username: string | undefined;
  readonly password: string | undefined;
  redact(text: string): string;
}

export function parseRemote({ uri, ...given }: RemoteOptions): Remote {
  // A password may hold a slash, so credentials with a colon run to the last @. An @ in a path has none before it.
  const [, scheme = '', userInfo, rest = ''] =
    /^([a-z+]+:\/\/)(?:([^/:@]*:(?!\d+\/).*|[^/]*)@)?(.*)$/is.exec(uri.trim()) ?? [];
  const [user = '', ...secret] = userInfo?.split(':').map(unescaped) ?? [];
  const isSsh = scheme.includes('ssh');
  const bare = scheme ? scheme + rest : uri.trim();
  const { username, password } =
    userInfo === undefined || isSsh
      ? given
      : { username: user, password: secret.length > 0 ? secret.join(':') : given.password };
  if (/[\0\r\n]/.test(bare + (username ?? '') + (password ?? '')) || bare.startsWith('-')) {
    throw new RollcallError(
      'INVALID_OPTION',
      "A repository's URI or credentials hold a line break, or start with a dash.",
    );
  }
  const label = bare.replace(/\?.*/s, '').replace(/\/+$/, '');
  // A token is often given as a user with no password.
  const secrets = [password ?? username, /\?(.+)/s.exec(bare)?.[1]?.replace(/\/$/, '')];
  return {
    url: isSsh && user ? `${scheme}${user}@${rest}` : bare,
    label,
    username,
    password,
    redact: (text) => secrets.reduce<string>((clean, each) => (each ? clean.replaceAll(each, '***') : clean), text),
  };
}

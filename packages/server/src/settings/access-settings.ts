import type { AccessOptions, SettingsReader, SettingsSchema, SettingValues, TokenOptions } from '@rollcall/core';

// prettier-ignore
export const ACCESS_SETTINGS = {
  name: { key: 'spring.security.user.name', aliases: ['security.user.name'], type: 'text', about: 'The Basic user, who is an admin. Default `user`.' },
  password: { key: 'spring.security.user.password', aliases: ['security.user.password'], type: 'text', secret: true, about: 'Its password, as plain text or after `{noop}`.' },
  tokens: {
    key: 'rollcall.security.tokens',
    type: 'objects',
    about: 'Bearer tokens.',
    fields: {
      token: { key: 'token', type: 'text', secret: true, about: 'Printable ASCII with no spaces.' },
      name: { key: 'name', type: 'text', about: 'Who holds it, such as `deploy-job`. Orders say who gave them by this.' },
      role: { key: 'role', type: 'choice', choices: ['read', 'write', 'peer', 'admin'], about: 'What it may do.' },
      app: { key: 'app', type: 'text', isLimit: true, about: "The one app that a `write` token may change. At a config server, a `read` or `write` token then reads only that app's settings." },
      profiles: { key: 'profiles', type: 'list', about: 'The [profiles of that app](config.md#who-may-read-what) at a config server, besides the usual ones.' },
      vips: { key: 'vips', type: 'list', about: "The VIPs of that app, besides its name, which no other app's token may claim." },
    },
  },
} as const satisfies SettingsSchema;

/** How Spring marks a password that is hashed or encrypted. */
const ENCODED = /^\{(bcrypt|scrypt|pbkdf2|argon2|sha\w*|md\d|ldap|cipher)[^}]*\}/i;

const MAX_NAME_LENGTH = 100;

type TokenValues = SettingValues<typeof ACCESS_SETTINGS.tokens.fields>;

/** Reads `spring.security.user.*` and `rollcall.security.tokens`. */
export function accessOptionsFrom(settings: SettingsReader): AccessOptions {
  const { name, password, tokens = [] } = settings.read(ACCESS_SETTINGS);
  const seen = new Set<string>();
  return {
    user: userOf(settings, name, password),
    tokens: tokens.map((values, index) => {
      const refuse = (problem: string) => settings.refuse(`${ACCESS_SETTINGS.tokens.key}[${index}]`, problem);
      const options = { ...tokenOf(values, refuse), name: values.name || undefined };
      if (options.name !== undefined && options.name.length > MAX_NAME_LENGTH)
        throw refuse(`has a name of over ${MAX_NAME_LENGTH} characters`);
      if (seen.has(options.token)) throw refuse('repeats an earlier token; give each its own');
      seen.add(options.token);
      return options;
    }),
  };
}

/** A Spring project may set a password, and then leave out the part that asks for it. */
export function warnOfExcludedSecurity(settings: SettingsReader): void {
  const key = 'spring.autoconfigure.exclude';
  const { excluded = {} } = settings.read({ excluded: { key, type: 'items', about: '' } });
  const isOff = Object.values(excluded).some((names) => /\.(Reactive)?(Web)?SecurityAutoConfiguration\b/.test(names));
  if (isOff && accessOptionsFrom(settings).user)
    settings.warn?.(key, 'does not switch the password off here; to let callers in without one, remove the password');
}

function userOf(settings: SettingsReader, name?: string, password?: string): AccessOptions['user'] {
  if (password === undefined) {
    if (name === undefined) return undefined;
    throw settings.refuse(ACCESS_SETTINGS.name, `needs ${ACCESS_SETTINGS.password.key}`);
  }
  const plain = password.replace(/^\{noop\}/, '');
  if (plain === '' || ENCODED.test(password)) {
    throw settings.refuse(
      ACCESS_SETTINGS.password,
      'is hashed, encrypted or empty; give it as plain text, for example from the environment',
    );
  }
  return { name: name ?? 'user', password: plain };
}

function tokenOf(values: TokenValues, refuse: (problem: string) => Error): TokenOptions {
  const { role, app, vips, profiles } = values;
  const token = values.token?.trim() ?? '';
  if (!/^[!-~]+$/.test(token)) throw refuse('needs a token of printable ASCII with no spaces');
  if (role === undefined) throw refuse('needs a role: read, write, peer or admin');
  if (vips && role !== 'write') throw refuse('names VIPs, which only a token with the role write can reserve');
  if (app !== undefined) {
    if (role === 'read' || role === 'write') return { token, role, app, vips, profiles };
    throw refuse('names an app, which only a token with the role read or write is limited to');
  }
  if (role === 'write') throw refuse('needs the app that it may write');
  if (profiles) throw refuse('names profiles, and needs the app that they are for');
  return { token, role };
}

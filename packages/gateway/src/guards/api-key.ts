import { createHash, timingSafeEqual } from 'node:crypto';
import type { SettingsSchema } from '@rollcall/core';
import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';
import { Denial } from '@rollcall/identity';
import { PATH_SCOPE_OPTIONS } from '@rollcall/identity/paths';
import { defineGuard } from './guard';

const KEY = 'rollcall.gateway.api-keys';

export const API_KEY_OPTIONS = {
  /** The header that holds the key. It is not passed on. */
  header: option.text({ default: 'x-api-key', key: 'header' }),
  /** Each key, with the user that it stands for, and that user's roles and scopes. */
  keys: option.value<readonly { key: string; user: string; roles?: readonly string[]; scopes?: readonly string[] }[]>({
    required: true,
  }),
  ...PATH_SCOPE_OPTIONS,
};

export interface ApiKeyOptions extends OptionsOf<typeof API_KEY_OPTIONS> {}

// prettier-ignore
const SETTINGS = {
  keys: { key: `${KEY}.keys`, type: 'objects', about: 'The keys that are let in.', fields: {
    key: { key: 'key', type: 'text', secret: true, about: 'The key.' },
    user: { key: 'user', type: 'text', about: 'Whose it is.' },
    roles: { key: 'roles', type: 'list', about: 'For access rules. Default: none.' },
    scopes: { key: 'scopes', type: 'list', about: 'The same.' },
  } },
} as const satisfies SettingsSchema;

export const API_KEY_GUARD = defineGuard<ApiKeyOptions>({
  name: 'api-key',
  options: API_KEY_OPTIONS,
  key: KEY,
  settings: SETTINGS,
  fromSettings(settings) {
    const { keys = [] } = settings.read(SETTINGS);
    return {
      keys: keys.map(({ key, user = '', ...rights }, index) => {
        if (key === undefined) throw settings.refuse(`${SETTINGS.keys.key}[${index}]`, 'needs a key');
        return { ...rights, key: key.trim(), user: user || `key ${index + 1}` };
      }),
    };
  },
  create(given) {
    const options = resolveOptions('apiKeys', API_KEY_OPTIONS, given);
    const header = options.header.toLowerCase();
    const digestOf = (key: string): Buffer => createHash('sha256').update(key).digest();
    if (options.keys.some(({ key }) => !key)) throw new Error('an API key must not be empty');
    const known = options.keys.map(({ key, user, ...rights }) => ({
      digest: digestOf(key),
      user: { name: user, ...rights },
    }));
    const denial = (code: Denial['code'], cause?: string): Denial =>
      new Denial(code, `Send a valid key in the ${header} header.`, {
        cause,
        headers: { 'www-authenticate': 'ApiKey' },
      });
    return {
      identify({ request }) {
        if (request.headers[header] === undefined) return undefined;
        const digest = digestOf(String(request.headers[header]));
        // No early exit, so that the time taken says nothing of any key.
        const [found] = known.filter((each) => timingSafeEqual(each.digest, digest));
        if (!found) throw denial('API_KEY_INVALID', 'The API key is not known.');
        Reflect.deleteProperty(request.headers, header);
        // A filter may change what it is given.
        return { user: structuredClone(found.user) };
      },
      challenge: () => denial('API_KEY_MISSING'),
    };
  },
});
